"""Run folders written directly, so that the summary and the report are tested without Ray."""

import pyarrow as pa
import pyarrow.parquet as pq

from study.manifest import Manifest, write_manifest
from study.schema import SCHEMAS
from study.spec import parse_spec

NEWSVENDOR = {
    "name": "e",
    "problem": {"kind": "newsvendor", "backorder": 19, "holding": 1, "support": [0, 250]},
    "distributions": ["normal"],
    "methods": ["ks"],
    "sizes": [100],
    "replicates": 1,
}
_DEFAULTS = {"experiment": "e", "distribution": "normal", "method": "ks", "n": 100, "status": "ok"}


def write_rows(folder, rows, table="results"):
    """Add one part; each row is a dict of the columns that differ from the defaults."""
    rows = [_DEFAULTS | {"replicate": index} | row for index, row in enumerate(rows)]
    (folder / table).mkdir(parents=True, exist_ok=True)
    part = folder / table / f"{len(list((folder / table).iterdir()))}.parquet"
    pq.write_table(pa.Table.from_pylist(rows, SCHEMAS[table]), part)


def start_run(folder, *experiments, name="test"):
    spec = parse_spec({"experiment": list(experiments)}, "the test's spec")
    write_manifest(folder, Manifest(id="0", name=name, spec=spec, files={}, versions={}))
