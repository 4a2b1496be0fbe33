"""An experiment's `sweep`: dotted keys into the experiment, each with the values to try."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import Any

MAX_VARIANTS = 1000

_FORMS = "alpha, problem.KEY, price.KEY, methods.LABEL.KEY or distributions.NAME.KEY"


def flattened(sweep: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as nested tables."""
    for key, values in sweep.items():
        if isinstance(values, dict):
            yield from flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def combinations(sweep: Mapping[str, list[Any]]) -> dict[str, dict[str, Any]]:
    """Every combination of the values, by its name in the `variant` column."""
    if (count := math.prod(map(len, sweep.values()))) > MAX_VARIANTS:
        raise ValueError(f"sweep has {count:,} combinations; the limit is {MAX_VARIANTS:,}")
    keys = sorted(sweep)  # So that reordering a spec renames no row.
    for key in keys:
        if len(set(map(_spelt, sweep[key]))) < len(sweep[key]):
            raise ValueError(f"sweep repeats a value of {key}; list it once")
    choices = product(*(sweep[key] for key in keys))
    every = (dict(zip(keys, values, strict=True)) for values in choices)
    return {variant_name(each): each for each in every}


def variant_name(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_spelt(value)}" for key, value in values.items())


def put(experiment: dict[str, Any], key: str, value: Any) -> None:
    """Set one key of a dumped experiment, whose methods and distributions are tables by name."""
    section, _, rest = key.partition(".")
    if key == "alpha":
        experiment[key] = value
    elif section in ("problem", "price") and rest and experiment[section] is not None:
        experiment[section] = _replaced(experiment[section], rest.split("."), value, key)
    elif section in ("methods", "distributions"):
        entries = experiment[section]
        if (name := entry_of(key, section, entries)) is None:
            choices = ", ".join(f"{section}.{each}.KEY" for each in entries)
            raise ValueError(f"sweep cannot set {key!r}; choose from {choices}")
        entries[name] = _replaced(entries[name], rest[len(name) + 1 :].split("."), value, key)
    else:
        raise ValueError(f"sweep cannot set {key!r}; its keys read {_FORMS}")


def entry_of(key: str, section: str, names: Iterable[str]) -> str | None:
    """The method or distribution that a key sets. A name may hold dots, so the longest wins."""
    fitting = (name for name in names if key.startswith(f"{section}.{name}."))
    return max(fitting, key=len, default=None)


def _replaced(content: Any, path: list[str], value: Any, key: str) -> Any:
    if not path:
        return value
    step, *rest = path
    if isinstance(content, list | tuple) and step.isdecimal() and 1 <= int(step) <= len(content):
        items = list(content)
        items[int(step) - 1] = _replaced(items[int(step) - 1], rest, value, key)
        return items
    if isinstance(content, dict) and (not rest or content.get(step) is not None):
        return content | {step: _replaced(content.get(step), rest, value, key)}
    hint = ", as a list's entries count from 1" if isinstance(content, list | tuple) else ""
    raise ValueError(f"sweep cannot set {key!r}: there is no {step!r} there{hint}")


def _spelt(value: Any) -> str:
    """The same for 4 and 4.0."""
    if isinstance(value, list):
        return f"[{', '.join(map(_spelt, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True)
