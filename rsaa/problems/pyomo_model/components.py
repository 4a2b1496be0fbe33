"""Finds the parameters and variables that the user names, and refuses what cannot be read."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.dae import ContinuousSet
from pyomo.network import Port

from rsaa.errors import InputError, UnsupportedError
from rsaa.labels import Labels

# The first six are read. The rest restrict nothing by themselves.
_HARMLESS = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Param, pyo.Expression, pyo.Block),
    *(pyo.Suffix, pyo.BuildCheck, pyo.BuildAction, pyo.BooleanVar, pyo.ExternalFunction, Port),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, ContinuousSet),
)

LEAVE_UNSET = (
    "Declare each uncertain Param with no initialize or default, and give it no value before "
    "PyomoModel has read the model."
)
_BIG_M = (
    f"{LEAVE_UNSET} Then apply {{}}gdp.bigm with a bigM that holds all over the support, and add "
    "to recourse the binary_indicator_var of each Disjunct that is chosen after the data are seen"
)
_DISCRETISE = f"{LEAVE_UNSET} Then apply dae.finite_difference"
# What to do about a component that cannot be read, by its kind.
_REMEDIES = {
    "Disjunct": _BIG_M.format(""),
    "Disjunction": _BIG_M.format(""),
    "Complementarity": _BIG_M.format("mpec.simple_disjunction and "),
    "LogicalConstraint": (
        "Write it as linear constraints on binary Vars: that a implies b, say, is a <= b"
    ),
    "SOSConstraint": (
        "Give a Piecewise pw_repn='INC', and add it to recourse if its argument is recourse. "
        "Write any other with binary Vars z, as x[i] <= limit * z[i], with sum(z) <= 1 for type 1"
    ),
    "Arc": f"{LEAVE_UNSET} Then apply network.expand_arcs",
    "DerivativeVar": _DISCRETISE,
    "Integral": _DISCRETISE,
}
_BY_HAND = "Write it as linear constraints, with binary Vars if need be"


class Uncertain(NamedTuple):
    """An uncertain entry of a Param. `data` is None for a default that nothing has asked for."""

    data: Any
    owner: Any
    name: str
    key: Hashable


def uncertain_entries(model: Any, given: Any) -> list[Uncertain]:
    """One entry for each column of the data."""
    entries = []
    for component in _components(model, given):
        if component.ctype is not pyo.Param:
            raise InputError(f"uncertain takes Params with mutable=True, and {component} is none")
        if not component.is_indexed():
            pairs = [(_key(component), component)]
        else:  # asking for an entry that has only a default would add it to the model
            stored = dict(component.sparse_items())
            pairs = [(key, stored.get(key)) for key in component]
        if not pairs:
            raise InputError(_unreached(component.name))
        for key, data in pairs:
            owner = component if data is None or not hasattr(data, "ctype") else data
            if not (owner := owner.parent_component()).mutable:
                raise InputError(f"declare {owner} with mutable=True, so that it can be uncertain")
            name = f"{component.name}[{key}]" if data is None else data.name
            entries.append(Uncertain(data, owner, name, key))
    if not entries:
        raise InputError("uncertain must name one or more Params declared with mutable=True")
    for name, count in Counter(entry.name for entry in entries).items():
        if count > 1:
            raise InputError(f"uncertain lists {name} twice, but it can fill only one column")
    return entries


def recourse_entries(model: Any, given: Any) -> list[Any]:
    """The entries of these Vars, and of every Var in these Blocks."""
    parts: list[Any] = []
    for component in _components(model, given):
        if component.ctype not in (pyo.Var, pyo.Block):
            raise InputError(f"recourse takes Vars or Blocks of them, and {component} is neither")
        parts += component.values() if component.is_indexed() else [component]
    variables = [part for part in parts if part.ctype is pyo.Var]
    listed = set(map(id, variables))
    blocks = [part for part in parts if part.ctype is not pyo.Var]
    return variables + [each for block in blocks for each in _own_variables(block, listed)]


def _own_variables(block: Any, listed: set[int]) -> Iterator[Any]:
    """A Reference to a Var outside may gather the recourse, or only borrow a first-stage Var."""
    inside = set(map(id, block.block_data_objects()))
    for variable in block.component_data_objects(pyo.Var):
        if id(variable.parent_block()) not in inside and id(variable) not in listed:
            raise InputError(
                f"the block {block} refers to {variable}, which lies outside it and may or may not "
                "be recourse. Add it to recourse if it is, or else list the block's own Vars"
            )
        yield variable


def _components(model: Any, given: Any) -> Iterator[Any]:
    if isinstance(given, ComponentBase):
        loose = given.parent_block() is None and given.is_indexed() and given.is_reference()
        if given.model() is not model.model() and not loose:
            raise InputError("uncertain and recourse must be components of this model")
        yield given
    elif isinstance(given, IndexedComponent_slice | Iterable) and not isinstance(given, str):
        for each in given:
            yield from _components(model, each)
    else:
        raise InputError(f"expected a Pyomo Var, or a Param with mutable=True, not {given!r:.60}")


def _key(data: Any) -> Hashable:
    """An entry's index; for a scalar in an indexed block, that block's."""
    key: Hashable = data.index()
    return data.parent_block().index() if key is None else key


def labels(names: list[str], keys: list[Hashable]) -> Labels:
    """Each entry answers to its full name, and to its index where no other has the same."""
    counts = Counter(keys)
    pairs = zip(names, keys, strict=True)
    return [(name,) if key is None or counts[key] > 1 else (name, key) for name, key in pairs]


def check_readable(model: Any) -> None:
    for component in model.component_objects(active=True):
        kind = component.ctype
        if kind not in _HARMLESS and any(getattr(d, "active", True) for d in component.values()):
            raise UnsupportedError(
                f"{component.name} is of type {kind.__name__}, which cannot be read. "
                + _REMEDIES.get(kind.__name__, _BY_HAND)
            )


def _unreached(name: str) -> str:
    return (
        f"the uncertain {name} appears in no active constraint, bound or cost. Pyomo takes only "
        "its present value inside value(...), to initialise another Param, and in a Piecewise or a "
        "transformation; use it directly, or through an Expression"
    )


def unused(uncertain: list[Uncertain], reached: list[bool]) -> Iterator[str]:
    """A doubt about entries that the data would not reach. A whole Param unused is an error."""
    owners = {id(entry.owner): entry.owner for entry in uncertain}
    # The Params of one name in an indexed block count as the entries of one Param.
    used = {entry.owner.local_name for entry in itertools.compress(uncertain, reached)}
    for owner in owners.values():
        if owner.local_name not in used:
            raise InputError(_unreached(owner.name))
    if idle := [entry.name for entry, met in zip(uncertain, reached, strict=True) if not met]:
        yield _unreached(idle[0] + (f", like {len(idle) - 1} more," if idle[1:] else ""))


@contextmanager
def holding(entries: list[Any], values: list[float]) -> Iterator[None]:
    """Lend values to Params and Vars. Their setters would validate them, and clear `stale`."""
    pairs = zip(entries, values, strict=True)
    loans = [(entry, value, _stored(entry)) for entry, value in pairs if entry is not None]
    try:
        for entry, value, _ in loans:
            entry._value = value
        yield
    finally:
        for entry, _, own in loans:
            entry._value = own


def _stored(entry: Any) -> Any:
    entry(exception=False)  # a Param takes its default when first asked, which would end the loan
    return entry._value
