"""Loading the user's own Python from the bytes that travel with a study."""

import importlib.util
import sys
import tempfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from rsaa import InputError, Method
from study.design.inputs import Package, kept_path
from study.design.own_spec import Own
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

    def named(self, own: Own) -> Any:
        """The function, class or method that a spec names."""
        found = getattr(self._module(own.file), own.function, None)
        if not (callable(found) or isinstance(found, Method)):
            raise InputError(f"{own.file} has no function {own.function!r}")
        return found

    def function(self, own: Own) -> partial[Any]:
        """The same, with its options filled in."""
        return partial(self.named(own), **own.options)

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
