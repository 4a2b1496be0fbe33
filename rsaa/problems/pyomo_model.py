"""A user's own Pyomo model, read into matrices and never changed."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn
from scipy import sparse

from rsaa.errors import InputError, UnsupportedError
from rsaa.polyhedron import LinearSet, Polyhedron
from rsaa.problems.base import FixedProblem, Model
from rsaa.problems.cost import BilinearPiece, Cost, CostPiece
from rsaa.problems.recourse import RecoursePiece
from rsaa.solvers.affine import Sparse
from rsaa.support import Domain, Support

# A row's coefficients by (layer, column): layer 0 is certain, and layer l multiplies xi_l.
_Row = dict[tuple[int, int], float]
_READABLE = (pyo.Var, pyo.Constraint, pyo.Objective, pyo.Param, pyo.Expression, pyo.Block)


@dataclass(frozen=True, eq=False)
class PyomoModel(FixedProblem):
    """A linear Pyomo model in which some parameters are unknown when the decision is made.

    Attributes:
        model: A concrete model. It is read once, here.
        uncertain: A mutable `Param` or a list of them, one entry for each column of data.
        support: Where those entries can lie.
        pieces: Expressions whose maximum is the cost. By default, the model's objective.
        recourse: The continuous variables that are chosen after the parameters are seen.

    The decision has each other `Var` by name, its entries in the order of its index. A constraint
    with uncertain parameters or recourse must hold for every value in the support.
    """

    model: Any
    uncertain: Any
    support: Support
    _: KW_ONLY
    pieces: Sequence[Any] | None = None
    recourse: Any = ()

    def _build(self) -> Model:
        if not isinstance(self.model, pyo.Block) or not self.model.is_constructed():
            raise InputError("model must be a Pyomo ConcreteModel, or an instance of a model")
        expressions = [_objective(self.model)] if self.pieces is None else list(self.pieces)
        if not expressions:
            raise InputError("pieces must hold at least one expression")
        reader = _Reader(self.model, _entries(self.uncertain), _entries(self.recourse))
        return reader.read(expressions, self.support)


def _entries(components: Any) -> list[Any]:
    """The scalar entries of a component, or of a list of components."""
    entries = []
    for component in components if isinstance(components, list | tuple) else [components]:
        if not hasattr(component, "is_indexed"):
            raise InputError(
                f"expected a Pyomo Var, or a Param with mutable=True, not {component!r}"
            )
        entries += list(component.values()) if component.is_indexed() else [component]
    return entries


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError("the model needs exactly one active objective, or pass pieces=[...]")
    if objectives[0].sense != pyo.minimize:
        raise InputError("the objective must be a cost to minimise; negate a profit")
    return objectives[0].expr


class _Reader:
    """Lays the variables out as (x, 1, y) and turns expressions into rows over them."""

    def __init__(self, model: Any, parameters: list[Any], recourse: list[Any]) -> None:
        _check_components(model, parameters, recourse)
        self.model, self.y, self.d = model, recourse, len(parameters)
        later = {id(variable) for variable in recourse}
        self.x: list[Any] = []
        self.names = {}
        for component in model.component_objects(pyo.Var, active=True):
            if entries := [entry for entry in component.values() if id(entry) not in later]:
                self.names[component.name] = slice(len(self.x), len(self.x) + len(entries))
                self.x += entries
        if not self.x:
            raise InputError("the model has no variable to decide before the data are seen")
        self.one = len(self.x)
        self.columns = {id(entry): at for at, entry in enumerate([*self.x, None, *recourse])}
        # Variables stand in for the parameters, so that Pyomo collects the products for us.
        self._scratch = pyo.ConcreteModel()
        self._scratch.xi = pyo.Var(range(self.d))
        stand_ins = list(self._scratch.xi.values())
        self.layers = {id(stand_in): layer for layer, stand_in in enumerate(stand_ins, 1)}
        self.stand_ins = {id(old): new for old, new in zip(parameters, stand_ins, strict=True)}

    def read(self, expressions: list[Any], support: Support) -> Model:
        lower, upper = np.full((2, self.one + 1 + len(self.y)), [[-np.inf], [np.inf]])
        first: list[tuple[_Row, bool]] = []
        second: list[tuple[_Row, bool]] = []
        for row, equal in self._constraints():
            certain = all(layer == 0 and column <= self.one for layer, column in row)
            terms = [(*key, value) for key, value in row.items() if key != (0, self.one)]
            layer, column, value = terms[0] if len(terms) == 1 and not equal else (1, 0, 0.0)
            limit = -row.get((0, self.one), 0.0) / value if layer == 0 else np.nan
            if layer == 0 and value > 0 and (certain or limit == 0):
                lower[column] = max(lower[column], limit)
            elif layer == 0 and certain:
                upper[column] = min(upper[column], limit)
            else:
                (first if certain else second).append((row, equal))
        rows = self._layers([row for row, _ in first])[0]
        least = -rows[:, [self.one]].toarray()[:, 0]
        feasible = Polyhedron(
            lower[: self.one],
            upper[: self.one],
            rows[:, : self.one],
            least,
            np.where([equal for _, equal in first], least, np.inf),
            [variable.is_integer() for variable in self.x],
        )
        layers = self._layers([row for row, _ in second])
        equalities = np.array([equal for _, equal in second], dtype=bool)
        pieces: list[CostPiece] = []
        for expression in expressions:
            objective = sparse.vstack(self._layers([self._row(expression, "the cost")])).toarray()
            pieces.append(
                RecoursePiece(objective, layers, equalities, lower[self.one + 1 :] == 0)
                if second or self.y
                else BilinearPiece(objective)
            )
        cost = Cost(tuple(pieces), Domain.of(support, self.d))
        return Model(LinearSet.of(feasible), self.names, (cost,))

    def _constraints(self) -> Iterator[tuple[_Row, bool]]:
        """Every bound and constraint as a row that is at least 0, and whether it must equal 0."""
        ranges = [(v.name, v.lower, v, v.upper) for v in self.x + self.y]
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression()
            if constraint.equality:
                yield self._row(body - high, constraint.name), True
            else:
                ranges.append((constraint.name, low, body, high))
        for name, low, body, high in ranges:
            for sign, end in ((1, low), (-1, high)):
                if end is not None and abs(pyo.value(end, exception=False) or 0) != np.inf:
                    yield self._row(sign * (body - end), name), False
        for variable in self.x + self.y:
            if variable.fixed:
                yield {(0, self.columns[id(variable)]): 1.0, (0, self.one): -variable.value}, True

    def _row(self, expression: Any, name: str) -> _Row:
        repn = generate_standard_repn(replace_expressions(expression, self.stand_ins))
        terms = [
            ((), repn.constant),
            *zip(zip(repn.linear_vars), repn.linear_coefs, strict=True),
            *zip(repn.quadratic_vars, repn.quadratic_coefs, strict=True),
        ]
        row: _Row = {}
        for factors, value in terms:
            layers = [self.layers[id(each)] for each in factors if id(each) in self.layers]
            columns = [
                self.columns.get(id(each)) for each in factors if id(each) not in self.layers
            ]
            if repn.nonlinear_expr is not None or len(layers) > 1 or len(columns) > 1:
                raise UnsupportedError(
                    f"{name} must be linear in the variables, and in the uncertain parameters. "
                    "Write a maximum as pieces=[...], or give a nonlinear cost to rsaa.Convex"
                )
            column = columns[0] if columns else self.one
            if column is None or not np.isfinite(value):
                raise InputError(f"{name} has a variable of another model or a non-finite number")
            key = (sum(layers), column)
            row[key] = row.get(key, 0.0) + value
        return {key: value for key, value in row.items() if value}

    def _layers(self, rows: list[_Row]) -> tuple[Sparse, ...]:
        shape = (len(rows), self.one + 1 + len(self.y))
        layers = [sparse.dok_array(shape) for _ in range(1 + self.d)]
        for index, row in enumerate(rows):
            for (layer, column), value in row.items():
                layers[layer][index, column] = value
        return tuple(layer.tocsr() for layer in layers)


def _check_components(model: Any, parameters: list[Any], recourse: list[Any]) -> None:
    if not parameters or not all(
        getattr(entry, "ctype", None) is pyo.Param and entry.parent_component().mutable
        for entry in parameters
    ):
        raise InputError("uncertain must name one or more Params declared with mutable=True")
    if any(entry.model() is not model.model() for entry in parameters + recourse):
        raise InputError("uncertain and recourse must be components of this model")
    if not all(entry.ctype is pyo.Var and entry.is_continuous() for entry in recourse):
        raise UnsupportedError("recourse must be continuous Vars; decide integers in advance")
    for entry in model.component_data_objects(pyo.Var, active=True):
        if not (entry.is_continuous() or entry.is_integer()):
            raise UnsupportedError(f"{entry.name} must be continuous or integer; use binary Vars")
    for component in model.component_objects(active=True):
        if component.ctype not in _READABLE and "Set" not in component.ctype.__name__:
            raise UnsupportedError(
                f"{component.name} is a {component.ctype.__name__}, which cannot be read; "
                "transform it into linear constraints first"
            )
