"""No period is dropped for what it sold, no forecast sees its own, and no guess is called exact."""

import numpy as np
import pandas as pd
import pytest

COSTS = "--backorder 4 --holding 1"
PLAN = f"plan data.csv {COSTS} --item sku --value sold"
DAYS = pd.date_range("2024-01-01", periods=1099, name="date")  # from a Monday


def rows_of(sold, told, sku="bun"):
    """The days past the end of `sold` are still to come."""
    sold = np.r_[sold, np.full(len(told) - len(sold), np.nan)]
    return pd.DataFrame({"sku": sku, "sold": sold, "fc": told}, DAYS[: len(told)])


def till_lines(rows):
    """A line for each unit sold, with its day's forecast."""
    lines = rows.iloc[np.arange(len(rows)).repeat(rows["sold"].fillna(1).astype(int))]
    return lines.assign(sold=lines["sold"].clip(upper=1))


def figures(result):
    return [(row["forecast"], row["order"], row["bound"], row["n"]) for row in result["items"]]


def says(messages, words):
    return any(words in message for message in messages)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--drop-missing"])
@pytest.mark.parametrize("has_zeros", [False, True])
def test_days_with_no_sale_are_never_dropped_for_want_of_a_forecast(run, answer, flags, has_zeros):
    sold = np.r_[10, 10 * (np.random.default_rng(0).random(198) < 0.15), 10]
    rows = rows_of(sold, np.full(201, 1.5))
    line = f"{PLAN} --per day --fill-zeros --support 0 12 --forecast fc {flags}"
    idle = rows["sold"] == 0
    (rows.assign(fc=rows["fc"].mask(idle)) if has_zeros else rows[~idle]).to_csv("data.csv")
    refusal = run(line)
    assert refusal.code == 2 and "a row with 0" in refusal.err
    assert "--drop-missing" not in refusal.err
    rows.to_csv("data.csv")
    (row,) = answer(line)["items"]
    assert (row["n"], row["guarantee"]) == (200, "finite-sample")
    assert 0.15 * 4 * (10 - row["order"]) + 0.85 * row["order"] <= row["bound"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("absent", "words"), [([0, 1], "before the first"), ([38, 39], "last sale")]
)
def test_days_with_no_row_at_either_end_of_the_forecasts_are_a_guess(answer, absent, words):
    rows = rows_of(np.random.default_rng(0).poisson(20, 40), np.full(41, 20.0))
    other = rows.assign(sku="pie")[:2]
    pd.concat([rows.drop(DAYS[absent]), other]).to_csv("data.csv")
    result = answer(f"{PLAN} --per day --fill-zeros --support 0 60 --forecast fc --column bun")
    assert result["guarantee"] == "approximate" and says(result["warnings"], words)


@pytest.mark.slow
@pytest.mark.parametrize("per", ["day", "week"])
@pytest.mark.parametrize("is_long", [False, True])
def test_a_forecast_on_each_till_line_counts_once(answer, per, is_long):
    rows = rows_of(1 + np.random.default_rng(0).poisson(9, 70), np.full(77, 10.0))
    shape = "--item sku --value sold" if is_long else "--column sold"
    line = f"plan data.csv {COSTS} {shape} --per {per} --support 0 200 --forecast fc"
    rows.to_csv("data.csv")
    clean = answer(line)
    till_lines(rows).to_csv("data.csv")
    result = answer(line)
    assert (figures(result), result["guarantee"]) == (figures(clean), "finite-sample")
    assert result["items"][0]["forecast"] == (10 if per == "day" else 70)


@pytest.mark.slow
def test_forecasts_are_summed_only_over_rows_that_are_always_there(run, answer):
    rows = rows_of(np.random.default_rng(0).poisson(20, 70), np.full(77, 20.0))
    line = f"{PLAN} --support 0 400 --forecast fc --drop-missing --per"
    stores = pd.concat([rows, rows.assign(fc=21)])
    stores.to_csv("data.csv")
    assert answer(f"{line} day")["items"][0]["forecast"] == 41
    stores[1:].to_csv("data.csv")
    assert "another forecast" in run(f"{line} day").err
    rows.drop(DAYS[30]).to_csv("data.csv")
    assert "a row with 0" in run(f"{line} week").err
    rows[rows.index.day_of_week != 6].to_csv("data.csv")
    assert answer(f"{line} week")["items"][0]["forecast"] == 6 * 20
    rows[:-3].to_csv("data.csv")
    assert answer(f"{line} week")["items"][0]["order"] is None  # four days' forecasts are no week's


def test_errors_that_grow_with_the_level_are_not_called_exact(answer):
    generator = np.random.default_rng(0)
    level = 25 * np.resize([0.7, 0.7, 0.8, 0.9, 1.1, 2, 0.8], 371) * 2 ** np.linspace(0, 1, 371)
    items = {
        "grows": level * generator.gamma(11, 1 / 11, 371),
        "shifts": 1.2 * level + generator.uniform(-9, 9, 371),
        "copied": level,
        "sound": level + generator.uniform(-9, 9, 371),
    }
    pd.concat(rows_of(sold[:-7], level, sku) for sku, sold in items.items()).to_csv("data.csv")
    result = answer(f"{PLAN} --support 0 250 --forecast fc")
    exact = {row["item"] for row in result["items"] if row["guarantee"] == "finite-sample"}
    assert (exact, result["guarantee"]) == ({"sound"}, "approximate")
    assert says(result["warnings"], "'grows', 'shifts' grow")
    assert says(result["warnings"], "'copied' equals the demand")


def test_sound_forecasts_raise_no_alarm(answer):
    generator = np.random.default_rng(1)
    levels = generator.uniform(20, 60, (100, 61))
    sold = levels[:, :-1] + generator.gamma(2, 3, (100, 60)) - 6
    pd.concat(map(rows_of, sold, levels, map("sku{}".format, range(100)))).to_csv("data.csv")
    result = answer(f"{PLAN} --support 0 200 --forecast fc")
    assert (result["guarantee"], result["warnings"]) == ("finite-sample", [])


def test_clipped_forecasts_are_named_and_a_wider_support_holds(answer):
    generator = np.random.default_rng(0)
    told = generator.uniform(100, 115, 200)
    rows_of(told + generator.uniform(-25, -15, 200), np.r_[told, 70]).to_csv("data.csv")
    result = answer(f"{PLAN} --support 0 100 --forecast fc")
    assert result["guarantee"] == "approximate" and "clipped" in result["assumptions"][0]
    assert says(result["warnings"], "clipped") and says(result["warnings"], "--support")
    (row,) = answer(f"{PLAN} --support 0 120 --forecast fc")["items"]
    short = np.linspace(45, 55, 1001) - row["order"]
    assert row["guarantee"] == "finite-sample"
    assert np.maximum(4 * short, -short).mean() <= row["bound"]


@pytest.mark.parametrize(("told", "guarantee"), [(5.4, "approximate"), (5, "finite-sample")])
def test_rounded_forecasts_are_named(answer, told, guarantee):
    rows_of(np.random.default_rng(0).integers(4, 8, 50), np.full(51, told)).to_csv("data.csv")
    result = answer(f"{PLAN} --support 0 10 --integer --forecast fc")
    assert result["guarantee"] == guarantee and "rounded" in result["assumptions"][0]
    assert says(result["notes"], "Rounded") == (told != 5)


def test_a_backtest_of_till_lines_is_that_of_the_daily_table(answer):
    rows = rows_of(1 + np.random.default_rng(0).poisson(9, 40), np.full(41, 10.0))
    line = f"{PLAN} --per day --support 0 40 --forecast fc --backtest 20 --step 10"
    rows.to_csv("data.csv")
    clean = answer(line)["backtest"]
    till_lines(rows).to_csv("data.csv")
    assert answer(line)["backtest"] == clean


@pytest.mark.parametrize("command", ["plan", "newsvendor"])
class TestWithoutAForecast:
    SOLD = 1 + np.random.default_rng(0).poisson(9, 70)

    @pytest.fixture
    def line(self, command):
        return f"{command} data.csv {COSTS} --support 0 99 --method sequential"

    def test_an_absent_day_is_a_guess_but_a_closed_weekday_is_not(self, run, answer, line):
        rows = pd.DataFrame({"sold": self.SOLD}, DAYS[:70]).query("date.dt.day_of_week < 6")
        rows.to_csv("data.csv")
        assert answer(line)["guarantee"] == "finite-sample"
        rows.drop(DAYS[9]).to_csv("data.csv")
        assert answer(line)["guarantee"] == "approximate"
        assert "absent days were closed" in (text := run(line).text) and "exact" not in text

    def test_days_that_where_empties_are_not_lost_in_silence(self, answer, line):
        times = (DAYS[:70] + pd.Timedelta(hours=9)).rename("date")
        skus = np.where(np.arange(70) % 3, "pie", "bun")
        pd.DataFrame({"sku": skus, "sold": self.SOLD}, times).to_csv("data.csv")
        result = answer(f"{line} --per day --where sku=bun")
        assert result["guarantee"] == "approximate" and says(result["warnings"], "--fill-zeros")
        result = answer(f"{line} --per day --where sku=bun --fill-zeros")
        assert (result["n"], result["guarantee"]) == (70, "finite-sample")

    def test_where_may_not_choose_by_the_demand(self, run, answer, save, line):
        save(sold=self.SOLD, promo=self.SOLD % 2)
        refusal = run(f"{line} --column sold --where sold=10")
        assert refusal.code == 2 and "demand itself" in refusal.err
        assert answer(f"{line} --where promo=1")["guarantee"] == "approximate"
        assert answer(f"{line} --where promo=1 --column sold")["guarantee"] == "finite-sample"

    def test_a_day_lost_with_one_of_its_lines_brings_a_warning(self, answer, line):
        lines = till_lines(rows_of(self.SOLD, self.SOLD))[["sold"]]
        lines.iloc[30] = np.nan
        lines.to_csv("data.csv")
        result = answer(f"{line} --per day --drop-missing")
        assert result["guarantee"] == "approximate" and says(result["warnings"], "whole day")
