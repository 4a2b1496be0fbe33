"""A spec as a script writes it, reduced to what a TOML file could hold."""

import dataclasses
import inspect
import os
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

import rsaa
from rsaa import InputError


def plain(value: Any) -> Any:
    """Arrays, ranges and paths are converted. A live object is refused, with what to write."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bytes | Number | date):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, Iterable):
        return [plain(each) for each in value]
    name = getattr(value, "__name__", f"a {type(value).__name__} object")
    raise InputError(f"A spec holds plain data, and not {name}. {_instead(value)}")


def _instead(value: object) -> str:
    if isinstance(value, rsaa.Method) and (entry := _method_entry(value)):
        return f"Write {entry!r}."
    if inspect.isfunction(value) and value.__qualname__.isidentifier():
        file = value.__code__.co_filename
        if value.__module__ != "__main__" and Path(file).is_file():
            return f"Write {{'python': {f'{file}:{value.__name__}'!r}}}."
        return (
            "Move it to a file of its own, such as mine.py, and write "
            f"{{'python': 'mine.py:{value.__name__}'}}."
        )
    return (
        "Describe it as a TOML spec would, or name a function or class in a file: "
        "{'python': 'file.py:function'}."
    )


def _method_entry(method: Any) -> dict[str, Any] | None:
    """Its level is always given, since the experiment's would replace its default."""
    kind = type(method).__name__.lower()
    names = [name for name in rsaa.METHOD_NAMES if name.replace("-", "") == kind]
    if not (names and dataclasses.is_dataclass(method)):
        return None
    options = {
        field.name: getattr(method, field.name)
        for field in dataclasses.fields(method)
        if field.init
        and (field.name == "alpha" or getattr(method, field.name) is not field.default)
    }
    try:
        return {"name": names[0], **plain(options)}
    except InputError:
        return None
