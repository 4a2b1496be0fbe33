"""Matches labelled arguments, such as pandas and Polars objects and dicts, to what they name."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from rsaa.errors import InputError, RsaaWarning
from rsaa.messages import Message

# For each entry, the names that it answers to, such as ("demand[wheat]", "wheat").
Labels = Sequence[tuple[Hashable, ...]]


def column_labels(data: Any) -> Labels:
    """The labels of a frame's columns. Arrays and series have none."""
    return _labels(getattr(data, "columns", ()))


def entry_labels(values: Any) -> Labels:
    """The labels of a dict, of a pandas series, or of a frame of one row or one column."""
    if isinstance(values, Mapping):
        return _labels(values)
    if hasattr(values, "columns") and len(values) == 1:
        return column_labels(values)
    return _labels(values.index if hasattr(values, "iloc") else ())


def arranged(name: str, values: Any, wanted: Labels) -> Any:
    """A vector's entries in the order of `wanted`."""
    found = entry_labels(values)
    if isinstance(values, Mapping):
        values = list(values.values())
    order = positions(name, found, wanted)
    return values if order is None else np.asarray(values).ravel()[order]


def positions(name: str, found: Labels, wanted: Labels) -> list[int] | None:
    """Where each wanted entry stands among those found, or None where position decides."""
    if not found or not wanted:
        return None
    texts = [_text(names[0]) for names in found]
    places = {text: place for place, text in enumerate(texts)}
    order = [next((places[t] for t in map(_text, names) if t in places), -1) for names in wanted]
    if sorted(order) == list(range(len(found))):
        return order
    if made_up(found) or made_up(wanted) or texts == [_text(names[0]) for names in wanted]:
        return None
    if max(order) < 0:
        if len(found) == len(wanted) > 1:
            doubt = (
                f"the labels of {name} ({_listed(found)}) match none of {_listed(wanted)}, so they "
                "are paired in this order; rename them, or pass a plain array"
            )
            warnings.warn(Message(doubt, kind="unmatched labels"), RsaaWarning, stacklevel=2)
        return None
    missing = [n for n, place in zip(wanted, order, strict=True) if place < 0]
    taken = set(order)
    spare = [names for place, names in enumerate(found) if place not in taken]
    faults = [f"it lacks {_listed(missing)}"] * bool(missing)
    faults += [f"it has {_listed(spare)} too many"] * bool(spare)
    raise InputError(
        f"the labels of {name} match only in part: {', and '.join(faults) or 'some are ambiguous'}."
        f" Give exactly {_listed(wanted)}, or a plain array in that order"
    )


def _labels(names: Any) -> Labels:
    return [(name,) for name in names]


def _text(label: Hashable) -> str:
    """A file's header is text, so 1 and "1" are one label, as are ("a", 1) and "a,1"."""
    return ",".join(map(str, label)) if isinstance(label, tuple) else str(label)


def made_up(labels: Labels) -> bool:
    """Whether these are the labels that pandas or Polars makes up when it is given none."""
    return all(names in ((at,), (f"column_{at}",)) for at, names in enumerate(labels))


def _listed(labels: Labels) -> str:
    shown = ", ".join(repr(_text(names[0])) for names in labels[:6])
    return shown + (f" and {len(labels) - 6} more" if len(labels) > 6 else "")
