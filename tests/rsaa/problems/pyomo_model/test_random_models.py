"""Random matrices, dressed as Pyomo models in random ways, against their extensive form."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import optimize

import rsaa

N, M, D, ROWS = 3, 3, 2, 4  # first-stage variables, recourse, parameters, constraints
PLACEHOLDERS = [{}, {"default": 1}, *({"initialize": v} for v in (0, 5, np.inf, -np.inf, np.nan))]


def draw(rng):
    """Every number is `(1, xi) @ layers`. A penalised slack keeps most second stages feasible."""

    def layered(*shape, share=0.15):
        numbers = rng.integers(-4, 5, (1 + D, *shape)).astype(float)
        numbers[1:] *= rng.random((D, *shape)) < share
        return numbers

    matrix, rhs = layered(ROWS, N + M), layered(ROWS, share=0.5)
    rhs[1:, -1] = rng.choice([-2, 1, 3], D)  # so that each parameter is used
    matrix[1:, 0], matrix[:, 0, N:], rhs[1:, 0] = 0, 0, 0  # one row of the first stage
    rhs[0, 0] = -abs(rhs[0, 0])
    lower, upper = layered(N + M, share=0.3), layered(N + M, share=0.3)
    lower[0], upper[0] = lower[0] - 4, abs(upper[0]) + 5
    return SimpleNamespace(
        matrix=matrix,
        rhs=rhs,
        width=np.append(9.0, rng.choice([0, 3, np.inf], ROWS - 1)),
        cost=layered(N + M),
        offset=layered(share=0.5),
        lower=lower,
        upper=upper,
        nonnegative=rng.random(N + M) < 0.5,
        integer=rng.random(N + M) < rng.choice([0, 0.4]),
        fixed=rng.random(N + M) < 0.1,
        sign=rng.choice([1, -1]),
        penalty=rng.choice([20, 20, 20, np.inf]),
    )


def extensive_form(p, data):
    """Its optimum, or None. The columns are x, and then y and the slacks of each row of data."""
    own = M + 2 * ROWS
    size = N + own * len(data)
    cost, integer, rows = np.zeros(size), np.zeros(size), []
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    slack = np.full(ROWS, np.inf if p.penalty < np.inf else 0.0)
    slack[0] = 0
    for k, xi in enumerate(np.column_stack([np.ones(len(data)), data])):
        at = np.append(np.arange(N), N + own * k + np.arange(own))
        low, high = xi @ p.lower, xi @ p.upper
        low = np.where(p.nonnegative, low.clip(0), low)
        low, high = np.where(p.fixed, low.clip(1), low), np.where(p.fixed, high.clip(max=1), high)
        lower[at] = np.maximum(lower[at], [*low, *0 * np.ones(2 * ROWS)])
        upper[at] = np.minimum(upper[at], [*high, *slack, *slack])
        cost[at] += np.append(xi @ p.cost, np.full(2 * ROWS, 20)) / len(data)
        integer[at[: N + M]] = p.integer
        matrix = np.zeros((ROWS, size))
        matrix[:, at] = np.hstack([np.tensordot(xi, p.matrix, 1), np.eye(ROWS), -np.eye(ROWS)])
        rows.append(optimize.LinearConstraint(matrix, xi @ p.rhs, xi @ p.rhs + p.width))
    lower, upper = (
        np.where(integer, np.ceil(lower), lower),
        np.where(integer, np.floor(upper), upper),
    )
    result = optimize.milp(
        cost,
        constraints=rows,
        integrality=integer,
        bounds=(lower, upper),
        options={"mip_rel_gap": 0},
    )
    return result.fun + np.append(1, data.mean(axis=0)) @ p.offset if result.success else None


def dress(p, rng):
    """The Pyomo model, and the arguments that name its parameters and its recourse."""
    m = pyo.ConcreteModel()
    m.part = pyo.Block(range(2))
    m.part[1].inner, m.off = pyo.Block(), pyo.Block()
    blocks = [m, m.part[0], m.part[1], m.part[1].inner]

    def pick(options):
        return options[rng.integers(len(options))]

    def add(component, homes=blocks):
        block = pick(homes)
        block.add_component(f"c{len(block.component_map())}", component)
        return component

    def named(expression):
        return add(pyo.Expression(expr=expression)) if rng.random() < 0.3 else expression

    def number(layers):
        certain = float(layers[0])
        if rng.random() < 0.2:
            certain = add(pyo.Param(mutable=True, initialize=2 * certain)) / 2
        return certain + sum(float(a) * each for a, each in zip(layers[1:], xi, strict=True) if a)

    def linear(layers):
        return named(sum(named(number(a) * each) for a, each in zip(layers.T, z, strict=True)))

    if rng.random() < 0.5:
        xi = uncertain = [
            add(pyo.Param(mutable=True, within=pyo.Any, **pick(PLACEHOLDERS))) for _ in range(D)
        ]
    else:
        uncertain = add(pyo.Param(range(D), mutable=True, within=pyo.Any, **pick(PLACEHOLDERS)))
        xi = [uncertain[column] for column in range(D)]

    shared, z, recourse = add(pyo.Var(range(N + M), dense=False)), [], []
    for j in range(N + M):
        z.append(shared[j] if rng.random() < 0.4 else add(pyo.Var(), [*blocks, m.off]))
        domains = [pyo.Reals, pyo.NonNegativeReals, pyo.Integers, pyo.NonNegativeIntegers]
        z[j].domain = domains[2 * p.integer[j] + p.nonnegative[j]]
        if p.fixed[j]:
            z[j].fix(1)
        low, high = number(p.lower[:, j]), number(p.upper[:, j])
        if rng.random() < 0.7:
            z[j].bounds = low, high
        else:
            add(pyo.Constraint(expr=(low, z[j], high)))
        alias = add(pyo.Reference(z[j])) if rng.random() < 0.3 else z[j]
        recourse += [alias] * int(rng.integers(1, 3)) * (j >= N)

    m.slack = pyo.Block()
    m.slack.up, m.slack.down = (pyo.Var(range(1, ROWS), bounds=(0, None)) for _ in range(2))
    for i in range(ROWS):
        body, rhs = linear(p.matrix[:, i]), named(number(p.rhs[:, i]))
        if i and p.penalty < np.inf:
            body = body + m.slack.up[i] - m.slack.down[i]
        if p.width[i] == 0:
            add(pyo.Constraint(expr=pick([body == rhs, rhs - body == 0])))
        elif rng.random() < 0.5:
            add(pyo.Constraint(expr=(0, body - rhs, p.width[i])))
        else:
            add(pyo.Constraint(expr=pick([body >= rhs, -body / 2 <= -rhs / 2])))
            add(
                pyo.Constraint(
                    expr=body <= rhs + add(pyo.Param(mutable=True, initialize=float(p.width[i])))
                )
            )

    penalties = 20 * (sum(m.slack.up.values()) + sum(m.slack.down.values()))
    cost = linear(p.cost) + number(p.offset) + penalties
    add(pyo.Objective(expr=p.sign * cost, sense=pyo.minimize if p.sign > 0 else pyo.maximize))
    add(pyo.Constraint(expr=z[0] >= 99)).deactivate()
    m.off.never = pyo.Constraint(expr=z[1] * z[2] >= 99)
    m.off.deactivate()
    add(pyo.Suffix())
    return m, uncertain, [*recourse, m.slack]


def state(m):
    """`pprint` would fail on the placeholders."""
    stored = [each for each in m.component_objects(pyo.Param) if not each.is_indexed()]
    stored += [
        data
        for each in m.component_objects(pyo.Param)
        if each.is_indexed()
        for data in each.sparse_values()
    ]
    variables = [(v.name, v.value, v.fixed, v.stale) for v in m.component_data_objects(pyo.Var)]
    return repr([(each.name, each(exception=False)) for each in stored] + variables)


def check(seed):
    """Whether the model had an optimum."""
    rng = np.random.default_rng(seed)
    p, data = draw(rng), rng.integers(0, 9, (3, D)) / 8
    m, uncertain, recourse = dress(p, rng)
    before = state(m)
    problem = rsaa.PyomoModel(m, uncertain, (0, 1), recourse=recourse)
    if (optimum := extensive_form(p, data)) is None:
        with pytest.raises(rsaa.InfeasibleError):
            rsaa.solve(problem, data, rsaa.SAA())
        return False
    solution = rsaa.solve(problem, data, rsaa.SAA())
    assert solution.bound == pytest.approx(p.sign * optimum, abs=1e-5), seed
    assert state(m) == before

    (objective,), earned = m.component_data_objects(pyo.Objective), []
    for row in data:
        problem.load(solution, row)
        earned.append(pyo.value(objective))
        for each in m.component_data_objects(pyo.Constraint, active=True):
            assert min(each.lslack(), each.uslack()) > -1e-5, seed
    assert np.mean(earned) == pytest.approx(solution.bound, abs=1e-5), seed
    return True


@pytest.mark.slow
def test_random_models_give_the_extensive_form_or_are_infeasible():
    assert sum(map(check, range(20))) >= 14
