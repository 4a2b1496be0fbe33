"""Loading the user's own Python from the bytes that travel with a study."""

import importlib.util
import inspect
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import rsaa
from rsaa.arrays import Array
from rsaa.errors import InputError
from rsaa.problems.base import Problem
from study.inputs import kept_path
from study.spec import Own


class UserCode:
    """The files are laid out as they were beside the spec, so they can import and open others."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="rsaa-code-")
        self._modules: dict[str, ModuleType] = {}
        for name, content in files.items():
            self._path(name).parent.mkdir(parents=True, exist_ok=True)
            self._path(name).write_bytes(content)

    def function(self, own: Own) -> Callable[..., Any]:
        """The function that a spec names, with its options filled in."""
        function = getattr(self._module(own.file), own.function, None)
        if not callable(function):
            raise InputError(f"{own.file} has no function {own.function!r}")
        return partial(function, **own.options)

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


@dataclass(frozen=True)
class OwnMethod:
    """`function(problem, data)`, which is also given `rng` if it has that parameter."""

    function: Callable[..., Any]
    random: bool

    @classmethod
    def checked(cls, function: Callable[..., Any]) -> "OwnMethod":
        signature = inspect.signature(function)
        random = "rng" in signature.parameters
        signature.bind("problem", "data", **({"rng": None} if random else {}))
        return cls(function, random)

    def solve(self, problem: Problem, data: Array, rng: np.random.Generator) -> Answer:
        match self.function(problem, data, **({"rng": rng} if self.random else {})):
            case rsaa.Solution() as solution:
                return Answer(solution.decision, solution.bound, solution.threshold)
            case (Mapping() as decision, bound):
                arrays = {name: np.array(value, float, ndmin=1) for name, value in decision.items()}
                return Answer(arrays, float(bound))
        raise TypeError("a method must return an rsaa.Solution, or a pair ({name: value}, bound)")
