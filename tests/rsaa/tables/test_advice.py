"""The reader's advice can be pasted into a call as it stands."""

import warnings

import numpy as np
import pytest
from reader_advice import CASES

from rsaa import InputError, RsaaWarning
from rsaa.tables import Dialect, Selection, Shape, guesses_behind, read_returns, read_table


def read(path, keywords):
    """The table, unless it is refused, and all that is said of it."""
    options = eval(f"dict({keywords})", {c.__name__: c for c in (Dialect, Selection, Shape)})
    with warnings.catch_warnings(record=True, action="always", category=RsaaWarning) as caught:
        try:
            table = (read_returns if "units" in options else read_table)(path, **options)
        except InputError as error:
            return None, str(error)
    return table, " ".join([*(str(each.message) for each in caught), *table.notes])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.python)
def test_advice_for_python_leads_to_the_right_table(save, case):
    path = save(case.content)
    _, said = read(path, f"units={case.units!r}" if case.units else "")
    assert case.python in said and "--" not in said
    keeps_units = case.units and "units" not in case.python
    table, _ = read(path, case.python + (f", units={case.units!r}" if keeps_units else ""))
    assert table.values == pytest.approx(np.array(case.rows))


def test_a_guess_about_one_of_several_files_stays_a_guess(save):
    rows = "date,sku,qty\n2024-01-01,{0},1\n2024-01-02,{0},2\n"
    paths = save(rows.format("a") + ",a,9\n", "a.csv"), save(rows.format("b"), "b.csv")
    table = read_table(paths, shape=Shape(item="sku"), drop_missing=True)
    assert guesses_behind(table) == ("The rows with no date or item belong to no period.",)
