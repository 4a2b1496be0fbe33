"""`rsaa portfolio`."""

import numpy as np
import pytest

EXAMPLE = "portfolio examples/returns.csv --resamples 50"
RETURNS = np.random.default_rng(0).normal(0.005, [0.02, 0.03, 0.05], (40, 3))


def columns(values):
    return {f"asset{place}": column for place, column in enumerate(np.transpose(values))}


def test_the_bound_is_the_sample_cvar_plus_the_penalty(answer, save):
    save(**columns(RETURNS))
    result = answer("portfolio data.csv --resamples 50")
    weights = np.array(result["decision"]["weights"])
    cvar = np.sort(-RETURNS @ weights)[-4:].mean()
    assert weights.sum() == pytest.approx(1)
    assert result["sample_cost"] == pytest.approx(cvar)
    penalty = result["threshold"] * np.linalg.norm(weights) / 0.1
    assert result["bound"] == pytest.approx(cvar + penalty, rel=1e-5)
    assert (result["method"], result["guarantee"]) == ("euclidean-lcx", "approximate")


def test_percent_and_prices_give_the_answer_of_fractions(answer, save):
    prices = np.cumprod(np.vstack([[10, 20, 30], 1 + RETURNS]), axis=0)
    bounds = []
    for values, flag in [(RETURNS, ""), (100 * RETURNS, "--percent"), (prices, "--prices")]:
        save(**columns(values))
        bounds.append(answer(f"portfolio data.csv --resamples 50 {flag}")["bound"])
    assert bounds[1:] == pytest.approx(bounds[:1] * 2, rel=1e-4)


def test_the_estimate_and_the_bound_stand_apart_with_their_sign(run, answer, save):
    save(fund=-np.arange(1, 11) / 100)
    line = "portfolio data.csv --tail 0.25 --resamples 50"
    result, text = answer(line), run(line).text
    assert result["saa"]["estimate"] == pytest.approx(0.092)
    assert result["bound"] > 0.092
    assert "a CVaR of 9.2%" in text
    assert f"at most {100 * result['bound']:.4g}%" in text
    assert "A positive CVaR is a loss" in text


def test_limits(answer):
    limits = " ".join(f"--max-weight {limit}" for limit in (1, 1, 1, 0.15, 1))
    result = answer(f"{EXAMPLE} {limits} --min-weight 0.1")
    assert result["decision"]["weights"][3] == pytest.approx(0.15, abs=1e-6)
    assert min(result["decision"]["weights"]) >= 0.1 - 1e-6


def test_given_weights_are_bounded(answer):
    best, equal = answer(EXAMPLE), answer(f"{EXAMPLE} --weights equal")
    assert equal["decision"]["weights"] == pytest.approx([0.2] * 5)
    assert equal["bound"] > best["bound"]
    printed = ",".join(f"{weight:z.4f}" for weight in best["decision"]["weights"])
    again = answer(f"{EXAMPLE} --weights {printed}")
    assert again["bound"] == pytest.approx(best["bound"], rel=1e-3)


@pytest.mark.parametrize(
    "method", ["lcx --resamples 50", "delage-ye-bootstrap", "scarf", "wasserstein --radius 0.001"]
)
def test_other_methods_are_no_bolder_than_saa(answer, method):
    result = answer(f"portfolio examples/returns.csv --method {method}")
    assert result["bound"] > result["saa"]["estimate"]


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_fewer_rows_than_assets_give_a_warning_or_a_refusal(run, save, rows):
    save(**columns(np.random.default_rng(0).normal(0, 0.02, (rows, 5))))
    outcome = run("portfolio data.csv --resamples 50")
    assert outcome.code in (0, 2)
    assert ("under one" if outcome.code == 0 else "observation") in outcome.err


def test_a_constant_column_is_cash(answer, save):
    save(cash=np.full(40, 0.001), stock=RETURNS[:, 2])
    result = answer("portfolio data.csv --resamples 50")
    assert result["saa"]["estimate"] == pytest.approx(-0.001)
    assert result["decision"]["weights"][0] > 0.5
    assert "independent draws" not in " ".join(result["warnings"])


def test_dropped_rows_are_counted(run, save):
    values = 100 * RETURNS
    values[:7, 1] = -99.99
    save(**columns(values))
    text = run("portfolio data.csv --percent --drop-missing --method saa").text
    assert "Read 33 returns" in text and "as percent" in text and "Dropped 7 rows" in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-weight 0.1", "cannot sum to 1"),
        ("--min-weight 0.3", "cannot sum to 1"),
        ("--max-weight 40", "0.4 for 40%"),
        ("--min-return 0.5", "mean return"),
        ("--weights 0.5,0.5", "2 numbers for 5 columns"),
        ("--weights 20,20,20,20,20", "sum to 1"),
        ("--tail 10", "tail"),
        ("--prices", "leave out --prices"),
        ("--prices --percent", "only one"),
        ("--support -0.01 1", "outside --support"),
        ("--method ks", "lcx"),
        ("--resamples 1000000000", "1,000,000"),
    ],
)
def test_refusals(run, flags, message):
    outcome = run(f"portfolio examples/returns.csv {flags} --json")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_default_method_names_a_better_one_unless_it_was_asked_for(run, answer):
    assert run(EXAMPLE).text.count("--method scaled-lcx") == 1
    unasked, asked = answer(EXAMPLE), answer(f"{EXAMPLE} --method euclidean-lcx")
    assert "--method scaled-lcx" in unasked["notes"].pop()
    assert unasked == asked
    assert "scaled-lcx" not in run(f"{EXAMPLE} --method euclidean-lcx").text
