"""The newer methods, backtests, and the library's messages, as the commands give them."""

import numpy as np
import pandas as pd
import pytest

import rsaa

ITEM = "newsvendor data.csv --backorder 4 --holding 1"
DEMAND = np.random.default_rng(0).poisson(20, 30)
RETURNS = np.random.default_rng(0).normal(0.005, [0.02, 0.05], (30, 2))


def test_sequential_takes_its_options_and_has_a_price_and_a_plot(answer, save):
    save(x=DEMAND)
    flags = "--method sequential --shuffles 3 --seed 5 --alpha 0.1 --price-of-data --plot a.svg"
    result = answer(f"{ITEM} --support 0 60 {flags}")
    problem, method = rsaa.Newsvendor(4, 1, (0, 60)), rsaa.Sequential(0.1, 3, 5)
    assert result["bound"] == rsaa.solve(problem, DEMAND, method).bound
    assert result["price_of_data"]["value"] == rsaa.price_of_data(problem, DEMAND, method).value > 0


def test_scaled_lcx_takes_its_options_and_has_a_price(answer, save):
    save(a=RETURNS[:, 0], b=RETURNS[:, 1])
    result = answer(
        "portfolio data.csv --method scaled-lcx --resamples 40 --seed 3 --price-of-data"
    )
    with pytest.warns(rsaa.RsaaWarning, match="too few rows"):
        solution = rsaa.solve(rsaa.Portfolio(), RETURNS, rsaa.ScaledLCX(resamples=40, seed=3))
    assert result["bound"] == pytest.approx(solution.bound)
    assert result["price_of_data"]["value"] > 0
    assert len(result["warnings"]) == 1


def test_a_backtest_runs_forward_in_time_even_if_the_file_does_not(run, answer):
    days = pd.date_range("2024-01-01", periods=30, name="date")
    pd.DataFrame({"x": DEMAND}, days)[::-1].to_csv("data.csv")
    line = f"{ITEM} --support 0 inf --backtest 21"
    scores = {score["method"]: score for score in answer(line)["backtest"]}
    assert list(scores) == ["ks", "saa"]  # sequential needs a ceiling
    orders = np.array([np.sort(DEMAND[day - 21 : day])[16] for day in range(21, 30)])
    cost = np.maximum(4 * (DEMAND[21:] - orders), orders - DEMAND[21:]).mean()
    assert (scores["saa"]["cost"], scores["saa"]["periods"]) == (pytest.approx(cost), 9)
    assert f" saa {cost:.4g} " in run(line).text


def test_a_portfolios_backtest_scores_the_cvar_of_what_followed(answer, save):
    save(a=RETURNS[:, 0], b=RETURNS[:, 1])
    line = "portfolio data.csv --resamples 20 --tail 0.2"
    scores = answer(f"{line} --backtest 20 --step 10")["backtest"]
    assert [score["method"] for score in scores] == ["euclidean-lcx", "saa", "scaled-lcx"]
    first = answer(f"{line} --rows :20")
    losses = np.sort(-RETURNS[20:] @ first["decision"]["weights"])
    assert (scores[0]["cost"], scores[0]["bound"]) == pytest.approx(
        (losses[-2:].mean(), first["bound"])
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--support 0 inf --method sequential", "Give --support finite ends"),
        ("--support 0 60 --shuffles 4", "ks has no use for --shuffles"),
        ("--support 0 60 --backtest 30", "at most 29"),
        ("--support 0 60 --backtest 20 --order 5", "leave out yours"),
        ("--support 0 60 --step 7", "goes with --backtest"),
    ],
)
def test_refusals(run, save, flags, message):
    save(x=DEMAND)
    outcome = run(f"{ITEM} {flags}")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err and "()" not in outcome.err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--support 0 900", "for 'Cable KS(2m)' is above every one"),
        ("--support 0 900", "--method sequential decides from the data"),
        ("--support 0 100", "column 'Cable KS(2m)' gives 500"),
        ("--support 0 900 --method sequential --seed -1", "--seed must be"),
    ],
)
def test_advice_is_given_in_flags_and_a_users_names_stay(run, save, flags, said):
    save(**{"Cable KS(2m)": [5, 500, 7], "b": [1, 2, 3]})
    assert said in " ".join(run(f"{ITEM} {flags}").err.split())
