"""From a spec's entry, or the user's own object, to a distribution on a problem's support."""

import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

import rsaa
from rsaa.arrays import Array, Mask, as_rows
from rsaa.errors import InputError
from rsaa.problems.base import Problem, split_columns
from rsaa.support import Domain
from study.distributions.components import LEAST_MASS, Column, build_univariate
from study.distributions.factor import FactorModel
from study.distributions.multivariate import Independent, Law, Population, Sampled
from study.distributions.spec import DistributionSpec
from study.distributions.truth import Demand, Distribution, FactorReturns
from study.distributions.univariate import sample_where

_PROBE_SIZE = 20_000


def build_distribution(
    spec: DistributionSpec, problem: Problem, files: Mapping[str, bytes]
) -> Distribution:
    """The spec's law, conditioned on the problem's support."""
    if spec.file:
        rows = _read(spec, files)
        rows = rows[_inside(rows, _domains(problem, rows.shape[1]))]
        if len(rows) == 0:
            raise InputError(f"no row of {spec.file} lies in the problem's support")
        return _paired(Population(rows[:, 0] if rows.shape[1] == 1 else rows), problem)

    law: Law
    if spec.factor_model:
        law, domains = FactorModel(spec.factor_model), _domains(problem, spec.factor_model.assets)
        fits = all(domain.hull.everywhere for domain in domains)
    else:
        parts = spec.marginals or [spec]
        domains = _domains(problem, len(parts))
        marginals = [
            build_univariate(part, column, lambda entry: _read(entry, files))
            for part, column in zip(parts, _columns(domains), strict=True)
        ]
        law = Independent(marginals) if spec.marginals else marginals[0]
        fits = not any(map(_couples_columns, domains))
    return _paired(law if fits else _conditioned(law, domains), problem)


def adapt_distribution(own: Any, problem: Problem) -> Distribution:
    """The user's object, which must keep to the support itself.

    It needs `sample(n, rng)`. Any other method of `Distribution` that it has replaces ours.
    """
    if not callable(getattr(own, "sample", None)):
        raise InputError(f"a distribution needs sample(n, rng), which {type(own).__name__} lacks")

    def draw(n: int, rng: np.random.Generator) -> Array:
        rows = as_rows(own.sample(n, rng))
        if len(rows) != n:
            raise InputError(f"sample({n}, rng) must give {n} observations, not {len(rows)}")
        return rows[:, 0] if rows.shape[1] == 1 else rows

    problem.checked(draw(100, np.random.default_rng(0)))
    distribution = _paired(Sampled(draw), problem)
    for name in "true_cost", "optimum", "true_cvar", "moments":
        if callable(getattr(own, name, None)):
            setattr(distribution, name, getattr(own, name))
    return distribution


def _paired(law: Law, problem: Problem) -> Distribution:
    if isinstance(problem, rsaa.Newsvendor | rsaa.MultiNewsvendor):
        return Demand(law, problem)
    if isinstance(problem, rsaa.Portfolio) and isinstance(law, FactorModel):
        return FactorReturns(law, problem)
    return Distribution(law, problem)


def _domains(problem: Problem, width: int) -> tuple[Domain, ...]:
    domains = problem.domains(np.zeros((1, width)))
    if (needed := sum(domain.hull.size for domain in domains)) != width:
        raise InputError(
            f"it gives {width} values an observation, and the problem takes {needed}; "
            "list one distribution for each in marginals, or a file's columns in columns"
        )
    return domains


def _columns(domains: tuple[Domain, ...]) -> list[Column]:
    """What the support asks of each column by itself."""
    columns = []
    for domain in domains:
        hull = domain.hull
        ends = [hull.interval] if hull.size == 1 else zip(hull.lower, hull.upper, strict=True)
        for index, (low, high) in enumerate(ends):
            values = None if domain.points is None else domain.points[:, index]
            columns.append(Column(float(low), float(high), values))
    return columns


def _couples_columns(domain: Domain) -> bool:
    return domain.hull.size > 1 and (domain.points is not None or len(domain.hull.at_least) > 0)


def _inside(rows: Array, domains: tuple[Domain, ...]) -> Mask:
    parts = zip(domains, split_columns(rows, len(domains)), strict=True)
    masks = [
        domain.hull.holds(part).all(axis=1)
        if domain.points is None
        else domain.positions(part) >= 0
        for domain, part in parts
    ]
    return np.asarray(np.all(masks, axis=0))


def _conditioned(law: Law, domains: tuple[Domain, ...]) -> Law:
    mass = float(_inside(law.sample(_PROBE_SIZE, np.random.default_rng(0)), domains).mean())
    if mass < LEAST_MASS:
        raise InputError(f"under {LEAST_MASS:.1%} of it lies in the problem's support")
    return Sampled(
        lambda n, rng: sample_where(
            lambda rows: _inside(rows, domains), lambda size: law.sample(size, rng), n, mass
        )
    )


def _read(spec: DistributionSpec, files: Mapping[str, bytes]) -> Array:
    from rsaa.tables import read_returns, read_table  # Most workers never need Polars.

    name = str(spec.file)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, PurePath(name).name)
        path.write_bytes(files[name])
        options: dict[str, Any] = {"columns": spec.columns, "drop_missing": spec.drop_missing}
        try:
            if spec.units:
                return read_returns(path, units=spec.units, **options).values
            return read_table(path, **options).values
        except InputError as error:
            message = str(error).replace(str(path), name)
            for flag, key in _KEYS_FOR_FLAGS.items():
                message = message.replace(flag, key)
            raise InputError(message) from None


# The reader's remedies name the flags of the `rsaa` command.
_KEYS_FOR_FLAGS = {
    "--column": "columns = [...]",
    "--drop-missing": "drop_missing = true",
    "--percent": 'units = "percent"',
    "--prices": 'units = "prices"',
}
