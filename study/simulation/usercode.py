"""Loading the user's own Python from the bytes that travel with a study."""

import importlib.util
import inspect
import math
import sys
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import rsaa
from rsaa import InputError, Problem, check_decision
from study.arrays import Array
from study.design.inputs import Package, kept_path
from study.design.own_spec import Own, level
from study.store.packages import UNPACKED, imported_packages


class UserCode:
    """The files are laid out as they were beside the spec, so they can import and open others."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix=UNPACKED)
        self._files = files
        self._modules: dict[str, ModuleType] = {}
        for name, content in files.items():
            self._path(name).parent.mkdir(parents=True, exist_ok=True)
            self._path(name).write_bytes(content)

    def function(self, own: Own) -> partial[Any]:
        """The function that a spec names, with its options filled in."""
        function = getattr(self._module(own.file), own.function, None)
        if not callable(function):
            raise InputError(f"{own.file} has no function {own.function!r}")
        return partial(function, **own.options)

    def packages(self, entries: Iterable[Own]) -> dict[str, Package]:
        """Their files are loaded first, since one may add to Python's path."""
        for own in entries:
            self._module(own.file)
        return imported_packages(self._files)

    def _path(self, name: str) -> Path:
        return Path(self._folder.name, kept_path(name))

    def _module(self, name: str) -> ModuleType:
        if name not in self._modules:
            path = self._path(name)
            # A private module name, and the end of the path: a file may be called study.py.
            spec = importlib.util.spec_from_file_location(f"_own_{path.stem}", path)
            assert spec is not None and spec.loader is not None
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            sys.path.append(str(path.parent))
            spec.loader.exec_module(module)
            self._modules[name] = module
        return self._modules[name]


class Answer(NamedTuple):
    decision: Mapping[str, Array]
    bound: float
    threshold: float | None = None
    confidence: float | None = None

    @classmethod
    def of(cls, solution: rsaa.Solution) -> "Answer":
        return cls(solution.decision, solution.bound, solution.threshold, solution.confidence)


@dataclass(frozen=True)
class OwnMethod:
    """`function(problem, data)`, which is also given `rng` if it has that parameter."""

    function: partial[Any]
    random: bool
    confidence: float | None  # by the `alpha` that it runs with, if it has one

    @classmethod
    def checked(cls, function: partial[Any], alpha: float, *, swept: bool) -> "OwnMethod":
        """A parameter `alpha` gets the experiment's; if it has a default, only in a sweep."""
        parameters = inspect.signature(function).parameters
        open_alpha = "alpha" in parameters and "alpha" not in function.keywords
        if open_alpha and (swept or parameters["alpha"].default is inspect.Parameter.empty):
            function = partial(function, alpha=alpha)
        random = "rng" in parameters
        inspect.signature(function).bind("problem", "data", **({"rng": None} if random else {}))
        default = parameters["alpha"].default if "alpha" in parameters else None
        return cls(function, random, level(function.keywords.get("alpha", default)))

    def solve(self, problem: Problem, data: Array, rng: np.random.Generator) -> Answer:
        # The function may sort or overwrite what it is given, and the check needs the sample.
        match self.function(problem, data.copy(), **({"rng": rng} if self.random else {})):
            case rsaa.Solution() as solution:
                answer = Answer.of(solution)
            case (Mapping() as decision, bound):
                arrays = {name: np.array(value, float, ndmin=1) for name, value in decision.items()}
                answer = Answer(arrays, float(bound))
            case _:
                raise InputError(
                    "a method must return an rsaa.Solution, or a pair ({name: value}, bound)"
                )
        if math.isfinite(answer.bound):
            check_decision(problem, answer.decision, data)
        if answer.confidence is None:
            answer = answer._replace(confidence=self.confidence)
        return answer
