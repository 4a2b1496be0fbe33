"""From a spec's descriptions to live problems, distributions, methods and samples."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property

from rsaa.arrays import Array
from rsaa.catalog import build_method
from rsaa.errors import InputError, RsaaError
from rsaa.problems.base import Problem
from rsaa.regions.base import Method
from rsaa.regions.lcx.bootstrap import LcxBootstrap
from study.distributions import Distribution, adapt_distribution, build_distribution
from study.inputs import Study
from study.plan import Cell, generator
from study.spec import Own
from study.usercode import OwnMethod, UserCode


class Laboratory:
    """Builds each object of one study when it is first asked for, and keeps it."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.experiments = {each.name: each for each in study.spec.experiments}
        self.problem = cache(self._problem)
        self.distribution = cache(self._distribution)
        self._method = cache(self._build_method)

    def check(self) -> None:
        """Build everything once, so that a mistake is refused before any worker meets it."""
        for name, experiment in self.experiments.items():
            with _blaming(f"experiment {name!r}, problem"):
                self.problem(name)
            for distribution in experiment.distributions_by_name:
                with _blaming(f"experiment {name!r}, distribution {distribution!r}"):
                    self.sample(Cell(name, distribution, "", 2), 0)
                for label in experiment.methods_by_label:
                    with _blaming(f"experiment {name!r}, method {label!r}"):
                        self._method(name, distribution, label)

    def sample(self, cell: Cell, replicate: int) -> Array:
        rng = generator(self.study.spec.seed, cell, replicate, "sample")
        return self.distribution(cell.experiment, cell.distribution).sample(cell.n, rng)

    def method(self, cell: Cell, replicate: int) -> Method | OwnMethod:
        """A random method is seeded afresh for each replicate, so that its noise averages out."""
        method, reseed = self._method(cell.experiment, cell.distribution, cell.method)
        if not reseed:
            return method
        seed = int(generator(self.study.spec.seed, cell, replicate, "method").integers(2**32))
        return dataclasses.replace(method, seed=seed)  # type: ignore[type-var]

    def bootstrap_parts(self, cell: Cell) -> list[range]:
        """The resamples of each task that feeds a replicate; none where its own task will do."""
        method, _ = self._method(cell.experiment, cell.distribution, cell.method)
        if not isinstance(method, LcxBootstrap) or method.threshold is not None:
            return []
        parts = method.batches(cell.n)
        return parts if len(parts) > 1 and self.experiments[cell.experiment].price is None else []

    @cached_property
    def _code(self) -> UserCode:
        return UserCode(self.study.files)

    def _problem(self, experiment: str) -> Problem:
        entry = self.experiments[experiment].problem
        problem = self._code.function(entry)() if isinstance(entry, Own) else entry.build()
        if not isinstance(problem, Problem):
            raise InputError(f"expected a problem of rsaa, not {type(problem).__name__}")
        return problem

    def _distribution(self, experiment: str, name: str) -> Distribution:
        entry = self.experiments[experiment].distributions_by_name[name]
        if isinstance(entry, Own):
            return adapt_distribution(self._code.function(entry)(), self.problem(experiment))
        return build_distribution(entry, self.problem(experiment), self.study.files)

    def _build_method(
        self, experiment: str, distribution: str, label: str
    ) -> tuple[Method | OwnMethod, bool]:
        """The method, and whether it has a seed that the spec leaves open."""
        entry = self.experiments[experiment].methods_by_label[label]
        if isinstance(entry, Own):
            return OwnMethod.checked(self._code.function(entry)), False
        options = {"alpha": self.experiments[experiment].alpha} | entry.options
        if "map" in options:
            raise InputError("map is not an option in a spec: the study spreads bootstraps itself")
        if entry.name == "scarf":  # Section 7.2 gives Scarf's method the true moments.
            mean, covariance = self.distribution(experiment, distribution).moments()
            options = {"mean": mean, "covariance": covariance} | options
        method = build_method(entry.name, self.problem(experiment), **options)
        return method, hasattr(method, "seed") and "seed" not in options


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, RsaaError) else f"{type(error).__name__}: {error}"


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:  # The user's own code can raise anything.
        raise InputError(f"{place}: {describe(error)}") from error
