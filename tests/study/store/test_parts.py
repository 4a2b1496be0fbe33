from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pyarrow as pa
import pytest

from study.store.parts import PartWriter, start_table
from study.store.schema import SCHEMAS


def rows(start, stop):
    content = [{"replicate": each, "bound": each / 7} for each in range(start, stop)]
    return pa.RecordBatch.from_pylist(content, SCHEMAS["results"])


@pytest.mark.slow
def test_a_reader_at_any_moment_sees_each_row_once_in_few_files(tmp_path):
    writer, pattern = PartWriter(tmp_path, "results", "launch"), tmp_path / "results/*.parquet"
    start_table(tmp_path, "results")
    assert pl.read_parquet(pattern).is_empty()

    def write():
        for start in range(0, 600, 10):
            writer.add(rows(start, start + 10))
            writer.flush()

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write)
        while not writing.done():
            seen = pl.scan_parquet(pattern).collect()
            assert seen["replicate"].is_unique().all()
            assert seen["bound"].to_list() == [each / 7 for each in seen["replicate"]]
        writing.result()
    assert pl.read_parquet(pattern)["replicate"].to_list() == list(range(600))
    assert len(list(pattern.parent.iterdir())) <= 6
