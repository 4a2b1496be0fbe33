"""Looks for places where Pyomo put an uncertain Param's present value instead of the Param.

Transformations, `Piecewise` and `value(...)` all do so, and the number that they leave looks like
any other. A Param that has no value cannot have been frozen, since asking for it fails. That is the
one proof, so it is what every message here advises.
"""

import inspect
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base.piecewise import PiecewiseData
from pyomo.core.base.util import flatten_tuple
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunct
from pyomo.network import Arc

from rsaa.errors import UnsupportedError
from rsaa.problems.pyomo_model.components import LEAVE_UNSET, Uncertain, holding

_BLOCKS = (pyo.Block, Disjunct)
# How the names of the components that transformations add begin. The first kind keep what they
# replace. The second overwrite it: gdp.hull and relax_integer_vars turn bounds into numbers.
_CHECKABLE = ("_pyomo_gdp_bigm_", "logic_to_linear", "_core_add_slack_variables")
_UNCHECKABLE = ("_pyomo_", "_relaxed_integer_vars")
_ADVICE = (
    f"{LEAVE_UNSET} If the transformation then fails, do without it; for a Disjunction, use "
    "gdp.bigm with a bigM that holds all over the support"
)


def doubts(model: Any, uncertain: list[Uncertain]) -> Iterator[str]:
    """Signs of a frozen value. Each makes a bound approximate. Where one is likely, this raises."""
    valued = [entry for entry in uncertain if _has_value(entry)]
    if not valued:
        return
    watched, root = _Watched(valued), model.model()
    for block in _all(root, pyo.Block):
        if isinstance(block, PiecewiseData) and block.active and _is_frozen(block, watched):
            raise UnsupportedError(
                f"the Piecewise {block.name} keeps the value that an uncertain Param had when it "
                "was built. Write it as linear constraints yourself: a convex cost is a recourse "
                "Var that is at least each of its pieces"
            )
    if any(hasattr(block, "_transformation_data") for block in [root, *_all(root, _BLOCKS)]):
        yield _transformed(root, watched)
    yield from itertools.islice(_ranges(model, watched), 1)
    yield from itertools.islice(_derived_parameters(model, watched), 1)
    yield from itertools.islice(_rules_that_take_values(model, watched), 1)


def _has_value(entry: Uncertain) -> bool:
    return entry.data is None or entry.data(exception=False) is not None


def _all(root: Any, kind: Any) -> Iterator[Any]:
    """Every entry of this kind, deactivated or not."""
    yield from root.component_data_objects(kind, active=None, descend_into=_BLOCKS)


class _Watched:
    """The uncertain entries that have a value, and what depends on them."""

    def __init__(self, entries: list[Uncertain]) -> None:
        self.name = entries[0].owner.name
        self.entries = ComponentSet(entry.data for entry in entries if entry.data is not None)
        self.owners = ComponentSet(entry.owner for entry in entries)

    def within(self, expressions: Iterable[Any]) -> Iterator[Any]:
        """The entries that stand in these expressions, some of which may be plain numbers."""
        for expression in expressions:
            if hasattr(expression, "is_expression_type"):
                used = identify_mutable_parameters(expression)
                yield from (each for each in used if each in self.entries)

    def bounding(self, variables: Iterable[Any]) -> Iterator[Any]:
        """The entries in the bounds of these variables."""
        real = (variable for variable in variables if variable.ctype is pyo.Var)
        return self.within(end for variable in real for end in (variable.lower, variable.upper))

    def named_in(self, words: set[str]) -> Iterator[Any]:
        return (owner for owner in self.owners if owner.local_name in words)


def _is_frozen(piecewise: Any, watched: _Watched) -> bool:
    """Whether its points, its values or the bounds of its argument depend on a watched entry."""
    parent, index = piecewise.parent_component(), piecewise.index()
    argument, rule = parent._domain_var, parent._f_rule
    argument = argument[index] if argument.is_indexed() else argument
    points = parent._domain_points.get(index) or parent._domain_points[None]
    if _any(watched.within(points)) or _any(watched.bounding([argument])):
        return True
    if not inspect.isfunction(rule):  # it is a table of the values
        return _any(watched.within(rule[index] if isinstance(rule, dict) else rule))
    if "value" in _words(rule) and _any(watched.named_in(_words(rule))):
        return True
    key = flatten_tuple((index,)) if parent.is_indexed() else ()
    points = [pyo.value(point) for point in points]
    try:  # a rule that never looks at the entries gives the same values when they are NaN
        with holding(list(watched.entries), [math.nan] * len(watched.entries)):
            values = [pyo.value(rule(parent.parent_block(), *key, point)) for point in points]
    except (ArithmeticError, ValueError):
        return True
    return values != list(piecewise._range_pts)


def _any(components: Iterator[Any]) -> bool:
    """Pyomo's components refuse to be taken as true or false."""
    return next(components, None) is not None


def _transformed(root: Any, watched: _Watched) -> str:
    """The doubt that remains about a transformed model that is not refused.

    Pyomo marks a model as transformed, but does not say by what. The transformations that keep
    what they replace can be checked; yet one that leaves no trace may have come with them.
    """
    for constraint in _all(root, (pyo.Constraint, pyo.LogicalConstraint)):
        if _is_replaced(constraint) and not _has_own_big_m(constraint):
            variables = identify_variables(constraint.expr)
            for entry in (*watched.within([constraint.expr]), *watched.bounding(variables)):
                raise UnsupportedError(
                    f"{constraint.name} depends on the uncertain {entry.name}, and a Pyomo "
                    f"transformation may have frozen its present value there. {_ADVICE}"
                )
    if not _is_checkable(root):
        return (
            "a Pyomo transformation was applied to this model, and may have frozen the present "
            f"value of the uncertain {watched.name} into it. {_ADVICE}"
        )
    return (
        "the model was transformed, and no frozen value was found in it; but some of Pyomo's "
        f"transformations freeze an uncertain Param such as {watched.name} and leave no trace. "
        f"{LEAVE_UNSET} That rules it out"
    )


def _blocks_around(component: Any) -> Iterator[Any]:
    while (component := component.parent_block()) is not None:
        yield component


def _is_replaced(constraint: Any) -> bool:
    return not all(each.active for each in [constraint, *_blocks_around(constraint)])


def _has_own_big_m(constraint: Any) -> bool:
    """Whether gdp.bigm took each M from the user, in which case it keeps the Params."""
    if not any(block.ctype is Disjunct for block in _blocks_around(constraint)):
        return False
    try:
        sides = pyo.TransformationFactory("gdp.bigm").get_M_value_src(constraint)
    except (AttributeError, KeyError, TypeError):  # gdp.bigm did not transform it
        return False
    return all(big_m is None or source is not None for big_m, source, _ in sides)


def _is_checkable(root: Any) -> bool:
    """Whether transformations that keep what they replace were applied, and no other is seen."""
    components = list(root.component_objects(active=None, descend_into=_BLOCKS))
    others = [each.local_name for each in components if not each.local_name.startswith(_CHECKABLE)]
    scaled = hasattr(root, "scaled_component_to_original_name_map")
    if scaled or any(name.startswith(_UNCHECKABLE) for name in others):
        return False
    return (
        len(others) < len(components)
        or any(
            each.ctype is ContinuousSet and each.get_discretization_info() for each in components
        )
        or any(arc.expanded_block is not None for arc in _all(root, Arc))
    )


def _ranges(model: Any, watched: _Watched) -> Iterator[str]:
    """The RangeSets, of the model or of a variable's domain, that end at an uncertain Param."""
    domains = (variable.domain for variable in model.component_data_objects(pyo.Var, active=True))
    for each in ComponentSet([*model.component_objects(pyo.RangeSet), *domains]):
        ends, _ = getattr(each, "_init_data", ((), ()))
        bounds = getattr(getattr(each, "_init_bounds", None), "_init", None)
        for source in watched.within([*ends, *(getattr(bounds, "val", None) or ())]):
            yield (
                f"a RangeSet keeps the value that the uncertain {source.name} had when it was "
                "built. To limit a whole number, write Var(within=Integers, bounds=(low, high)) "
                f"with the Param in its bounds. {LEAVE_UNSET} That rules it out"
            )


def _derived_parameters(model: Any, watched: _Watched) -> Iterator[str]:
    """The Params that were worked out from an uncertain one, as far as their initialisers show."""
    for parameter in model.component_objects(pyo.Param, active=True):
        if parameter in watched.owners:
            continue
        rule = getattr(parameter, "_rule", None)
        table = getattr(rule, "_dict", None)
        values = table.values() if isinstance(table, dict) else [getattr(rule, "val", None)]
        for source in (*watched.named_in(_words(_function(rule))), *watched.within(values)):
            yield (
                f"{parameter.name} was initialised from the uncertain {source.name}, and keeps the "
                "value that it got then. Declare it as an Expression if it should vary too, or "
                "else initialise it with a number"
            )


def _rules_that_take_values(model: Any, watched: _Watched) -> Iterator[str]:
    """The components whose rules call `value` and name an uncertain Param that they then lack."""
    kinds = (pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Var)
    for component in model.component_objects(kinds, active=True):
        is_variable = component.ctype is pyo.Var
        rule = getattr(component, "_rule_bounds" if is_variable else "_rule", None)
        words = _words(_function(rule))
        if "value" not in words:
            continue
        if is_variable:
            present = watched.bounding(component.values())
        else:
            present = watched.within(each.expr for each in component.values())
        kept = {entry.parent_component().local_name for entry in present}
        for owner in watched.named_in(words - kept):
            yield (
                f"the rule of {component.name} seems to take value(...) of the uncertain "
                f"{owner.name}, which freezes it. Use the Param itself. {LEAVE_UNSET} That rules "
                "it out"
            )


def _function(initialiser: Any) -> Any:
    """The user's function inside one of Pyomo's initialisers, if there is one."""
    return getattr(getattr(initialiser, "_initializer", initialiser), "_fcn", None)


def _words(function: Any) -> set[str]:
    """The names that a function's code uses, other than those of its own variables."""
    words: set[str] = set()
    codes = [function.__code__] if inspect.isfunction(function) else []
    for code in codes:
        words |= {*code.co_names, *code.co_freevars}
        codes += filter(inspect.iscode, code.co_consts)
    return words
