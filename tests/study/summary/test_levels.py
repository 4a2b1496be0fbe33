"""A user's method is judged at the level that it ran at, which it reports here as its bound."""

import polars as pl
import pytest
from studies import experiment, own, run_inline, write_spec

from study.store.parts import read_part, write_part
from study.summary import summarise

CODE = """
STRICT = 0.01
def told(problem, data, alpha): return {"order": 1}, alpha
def default(problem, data, *, alpha=0.05): return {"order": 1}, alpha
def named(problem, data, alpha=STRICT): return {"order": 1}, alpha
def untold(problem, data): return {"order": 1}, 0.5
"""
METHODS = [
    *map(own, ["told", "default", "named", "untold"]),
    own("default", alpha=0.3, label="set"),
]


@pytest.mark.slow
@pytest.mark.parametrize("sweep", [{}, {"alpha": [0.1, 0.4]}])
@pytest.mark.parametrize("recorded", [True, False])
def test_the_level_is_the_one_that_the_function_got(tmp_path, sweep, recorded):
    asked, run = experiment(methods=METHODS, replicates=1, sweep=sweep), tmp_path / "run"
    run_inline(write_spec(tmp_path, asked, code=CODE), run)
    for part in [] if recorded else list((run / "results").glob("2*")):  # as in formats 1 and 2
        rows = read_part(part).rows
        blank = pl.DataFrame(rows).with_columns(confidence=None).to_arrow()
        write_part(part, blank.cast(rows.schema))
    unknown = {"untold"} if recorded or sweep else {"untold", "named"}
    for method, level, alpha in summarise(run).select("method", "confidence", "bound_mean").rows():
        assert level == (None if method in unknown else pytest.approx(1 - alpha))
