"""The two tables of a run folder, by the name of the folder that holds their Parquet parts."""

import pyarrow as pa

from study.price import PRICE_COLUMNS

RESULTS = "results"
PRICES = "prices"

CELL_KEYS = ("experiment", "distribution", "method", "n")

# A bound covers when it is at least the true cost, less this share: the two can be exactly equal.
COVERAGE_TOLERANCE = 1e-7

_LEADING = {
    "experiment": pa.string(),
    "distribution": pa.string(),
    "method": pa.string(),
    "n": pa.int64(),
    "replicate": pa.int64(),
    "status": pa.string(),  # "ok", "unbounded" or "failed"
}
_SOLVE_COLUMNS = {
    "bound": pa.float64(),
    "true_cost": pa.float64(),
    "true_cvar": pa.float64(),
    "optimum": pa.float64(),
    "decision": pa.list_(pa.float64()),
    "threshold": pa.float64(),
}
_TRAILING = {"seconds": pa.float64(), "node": pa.string(), "error": pa.string()}

SCHEMAS: dict[str, pa.Schema] = {
    RESULTS: pa.schema(_LEADING | _SOLVE_COLUMNS | _TRAILING),
    PRICES: pa.schema(_LEADING | dict(PRICE_COLUMNS) | _TRAILING),
}
