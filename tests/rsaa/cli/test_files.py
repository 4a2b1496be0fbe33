"""Files of awkward shapes give their right answers, and the advice about them works."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

NV = "newsvendor --backorder 4 --holding 1 --method saa"
P = "portfolio --prices --method saa --tail 0.25"


@pytest.fixture(autouse=True)
def files(tmp_path):
    shutil.copytree(Path(__file__).with_name("files"), tmp_path, dirs_exist_ok=True)


def advised(message):
    """The flags that a message ends by giving."""
    return re.search(r"[Gg]ive (--[^.]*)\.$", message.strip())[1]


def orders(result):
    return dict(zip(result["columns"], result["decision"]["order"], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "doubt", "n", "expected"),
    [
        ("transactions.csv", "20 rows have 5 dates", 5, {"qty": 10}),
        ("two-items-long.csv", "16 rows have 8 dates", 8, {"BUN": 102, "PIE": 6}),
        ("two-items-long.csv --column qty", "'sku' names the items", 8, {"BUN": 102, "PIE": 6}),
        ("absent-days.csv", "50 days", 60, {"qty": 0}),
        ("items-as-rows.csv", "look like periods", 6, {"BUN": 102, "PIE": 7, "TART": 33}),
    ],
)
def test_following_a_warning_gives_the_right_order(answer, arguments, doubt, n, expected):
    line = f"{NV} --support 0 150 {arguments}"
    (warning,) = answer(line)["warnings"]
    assert doubt in warning
    result = answer(f"{line} {advised(warning)}")
    assert (result["n"], result["warnings"]) == (n, [])
    assert orders(result) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "order"),
    [("0042", 12), ("42", 102), ("4.10", 22), ("4.1", 122), ("100000000000000001", 32)],
)
def test_codes_are_text(answer, code, order):
    for flags in (f"--column qty --where sku={code}", f"--item sku --column {code}"):
        result = answer(f"{NV} codes.csv --support 0 200 {flags}")
        assert (result["n"], result["decision"]["order"]) == (4, [order])


def test_totals_are_left_out_and_named(answer):
    result = answer(f"{NV} total-column.csv --support 0 inf")
    assert result["columns"] == ["bun", "pie"]
    assert "'Grand Total'" in " ".join(result["notes"])
    result = answer(f"{NV} subtotals.csv --support 0 inf")
    assert (result["n"], orders(result)) == (16, {"qty": 12})
    assert "2 rows of subtotals" in " ".join(result["notes"])


def test_an_order_set_by_the_ceiling_says_so_in_flags(answer):
    line = "newsvendor forty-items.csv --backorder 4 --holding 1 --support 0 100"
    (warning,) = answer(line)["warnings"]
    assert "ceiling" in warning and "for 'item0'" in warning and "()" not in warning
    better = answer(f"{line} {re.search(r'--method [a-z-]+', warning)[0]}")
    assert better["warnings"] == []
    assert max(better["decision"]["order"]) < 16


def test_a_credit_note_is_called_a_return_and_netted_off(run, answer):
    line = f"{NV} credit-note.csv --support 0 inf"
    assert re.search(r"row 4.* a return .*--per day", run(line).err)
    result = answer(f"{line} --per day --order 0")
    assert result["sample_cost"] == pytest.approx(4 * (10 + 12 + 0 + 11) / 4)
    assert "below zero as zero" in " ".join(result["notes"])
    assert answer(f"{line} --per month")["decision"]["order"] == [31]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{NV} mixed-dates.csv --support 0 20 --weekday fri --date-format %d/%m/%y", "row 4,"),
        (f"{NV} mixed-dates.csv --support 0 20 --weekday fri", "row [24],.*one way"),
        (f"{P} one-ticker.csv", "--value Close"),
        (f"{P} long-prices.csv", "--item symbol"),
        (f"{P} long-prices.csv --oldest-first", "--item symbol"),
        (f"{P} no-common-rows.csv", r"^(?!.*--drop-missing).*complete: 'ALL'"),
        (f"{P} no-common-rows.csv --drop-missing", "complete: 'ALL'"),
        ("portfolio low-prices.csv", "--prices"),
        ("portfolio low-prices.csv --column Close --column Dividends", "--prices"),
    ],
)
def test_refusals(run, line, message):
    outcome = run(line)
    assert outcome.code == 2
    assert re.search(message, outcome.err)


def cvar(name, rows, weights):
    prices = np.loadtxt(name, delimiter=",", skiprows=1, usecols=(1, 2))[:rows]
    losses = np.sort(-(prices[1:] / prices[:-1] - 1) @ weights)[::-1]
    shares = np.clip(len(losses) / 4 - np.arange(len(losses)), 0, 1)
    return losses @ shares / shares.sum()


@pytest.mark.parametrize(
    ("arguments", "columns", "rows"),
    [
        ("three-header-rows.csv", ["AAA", "BBB"], 8),
        ("three-header-rows.csv --value close", ["AAA", "BBB"], 8),
        ("long-prices.csv --item symbol", ["AAA", "BBB"], 6),
        ("epoch.csv", ["AAA", "BBB"], 24),
        ("one-ticker.csv --value Close", ["one-ticker"], 24),
    ],
)
def test_prices_in_other_shapes_give_the_clean_files_risk(answer, arguments, columns, rows):
    result = answer(f"{P} {arguments} --weights equal")
    assert (result["columns"], result["n"], result["warnings"]) == (columns, rows - 1, [])
    weights = [0.5, 0.5] if len(columns) == 2 else [1, 0]
    # The long file's prices are the clean file's times 4 and 1/4, rounded to cents.
    assert result["bound"] == pytest.approx(cvar("split-adjusted.csv", rows, weights), abs=2e-4)


def test_a_split_warns_with_its_row(answer):
    (warning,) = answer(f"{P} split.csv")["warnings"]
    assert re.match(r"Row 14, column 'AAA'.*5:1 split", warning)
    assert answer(f"{P} split-adjusted.csv")["warnings"] == []


@pytest.mark.parametrize("flag", ["", "--drop-missing"])
def test_the_fall_over_a_closed_day_counts(answer, flag):
    result = answer(f"{P} holiday.csv {flag}")
    assert (result["n"], result["bound"]) == (4, pytest.approx(12 / 102))
