"""Warnings come when they should, and their advice works when it is followed."""

import math
import re
import warnings

import numpy as np
import pytest

import rsaa

RNG = np.random.default_rng(0)
DEMAND, PAIRS = RNG.gamma(5, 5, 1000), RNG.uniform(0, 100, (50, 2))


def said(problem, data, method):
    with warnings.catch_warnings(record=True, action="always") as caught:
        rsaa.solve(problem, data, method)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(("rates", "end"), [((19, 1), "ceiling"), ((1, 19), "floor")])
def test_an_order_that_the_support_sets(rates, end):
    problem = rsaa.Newsvendor(*rates, (0, 200))
    text = said(problem, DEMAND[:100] + 50, rsaa.KS())
    assert re.match(f"the support's {end}, and not the data.*about 470 rows. Sequential", text)
    assert "the support's" not in said(problem, DEMAND[:470] + 50, rsaa.KS())
    assert said(problem, DEMAND[:100] + 50, rsaa.Sequential()) == ""


def test_many_items_share_alpha_until_the_ceiling_decides():
    item = rsaa.Newsvendor(4, 1, (0, 200))
    assert said(item, DEMAND[:50], rsaa.BerkJones()) == ""
    tests = rsaa.Marginals([rsaa.KS(0.01)] * 20)
    text = said(rsaa.MultiNewsvendor([item] * 20), DEMAND.reshape(50, 20), tests)
    assert "for column 0 is above every one of the 50 observations (and likewise for 19" in text


def test_a_tight_capacity_or_rounding_is_not_blamed_on_the_support():
    item = rsaa.Newsvendor(1, 1, (0, 200))
    assert said(rsaa.MultiNewsvendor([item], 1), DEMAND + 5, rsaa.KS()) == ""
    whole = rsaa.Newsvendor(4, 1, (0, 9), integer=True)
    assert said(whole, np.linspace(2.6, 2.9, 500), rsaa.KS()) == ""


def test_a_general_decision_that_costs_far_more_than_saas():
    pieces = [rsaa.Piece(x=-19, xi=19), rsaa.Piece(x=1, xi=-1)]
    problem = rsaa.Bilinear(pieces, rsaa.Polyhedron(0), (0, 200))
    assert re.search(
        "much worse on its own rows.*Sequential", said(problem, DEMAND[:50], rsaa.KS())
    )
    assert said(problem, DEMAND, rsaa.BerkJones()) == ""


def test_a_portfolio_that_is_riskier_than_saas():
    returns = np.random.default_rng(1).normal(0, [0.001, 0.05, 0.05], (100, 3))
    text = said(rsaa.Portfolio(), returns, rsaa.EuclideanLCX(resamples=50))
    assert re.search("much riskier on its own rows.*ScaledLCX", text)
    assert said(rsaa.Portfolio(), returns[:, 1:], rsaa.EuclideanLCX(resamples=50)) == ""


@pytest.mark.slow
def test_that_warning_comes_just_when_the_two_sample_cvars_call_for_it():
    rng, problem, verdicts = np.random.default_rng(3), rsaa.Portfolio(0.1), set()
    for _ in range(40):
        returns = rng.normal(rng.uniform(0, 0.1), rng.uniform(0.005, 0.05, 3), (100, 3))
        method = rsaa.EuclideanLCX(threshold=10 ** rng.uniform(-4, -1))
        with warnings.catch_warnings(record=True, action="always") as caught:
            solutions = [rsaa.solve(problem, returns, each) for each in (method, rsaa.SAA())]
        own, least = (np.sort(-returns @ each.decision["weights"]) for each in solutions)
        cvar = least[-10:].mean()
        risky = own[-10:].mean() - cvar > 0.25 * max(abs(cvar), cvar - least.mean())
        assert bool(caught) == risky
        verdicts.add(risky)
    assert verdicts == {False, True}


@pytest.mark.parametrize(("n", "chance"), [(20, "7.7%"), (50, "3.2%")])
def test_a_tail_too_short_to_show_a_crash(n, chance):
    returns = np.random.default_rng(2).normal(0.005, 0.02, (n, 5))
    text = said(rsaa.Portfolio(0.1), returns, rsaa.EuclideanLCX(resamples=20))
    assert re.search(f"too few rows to see a rare loss.*under {chance}.*Use 100 rows", text)


TWO_DEMANDS = rsaa.TwoStage(
    feasible=rsaa.Polyhedron(lower=0),
    support=(0, 100),
    first_cost=[1],
    recourse_cost=[5, 0],
    technology=[[1]],
    recourse=[[1, -1]],
    rhs_xi=[[1, 1]],
)
OPEN_ITEMS = rsaa.MultiNewsvendor([rsaa.Newsvendor(1, 1, (0, math.inf))] * 2)
UNFIT = [rsaa.KS(), rsaa.Marginals([rsaa.KS(0.1)] * 2), rsaa.ChiSquare()]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rsaa.RsaaWarning")
@pytest.mark.parametrize(
    ("problem", "method"),
    [
        *((TWO_DEMANDS, method) for method in [*UNFIT, rsaa.EuclideanLCX(), rsaa.Wasserstein(1)]),
        (OPEN_ITEMS, rsaa.Sequential()),
        (rsaa.Portfolio(), rsaa.KS()),
    ],
)
def test_the_methods_that_an_error_names_do_work(problem, method):
    with pytest.raises(rsaa.UnsupportedError) as caught:
        rsaa.solve(problem, PAIRS, method)
    cause, named = str(caught.value).split(". This problem takes ")
    assert not re.search(r"\buse\b", cause, re.IGNORECASE)
    for code in named.split(" or "):
        other = eval(code, {name: getattr(rsaa, name) for name in re.findall(r"(\w+)\(", code)})
        assert rsaa.solve(problem, PAIRS, other).confidence == pytest.approx(0.8)


def test_an_error_says_when_no_method_fits():
    square = rsaa.Oracle(lambda x, v: np.sum((x - v) ** 2), lambda x, v: 2 * (x - v))
    problem = rsaa.Convex([square], rsaa.Polyhedron([0, 0], 100), ([0, 0], math.inf))
    with pytest.raises(rsaa.UnsupportedError, match=r"No method with a guarantee fits.*SAA"):
        rsaa.solve(problem, PAIRS, rsaa.KS())
