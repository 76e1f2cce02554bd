"""A frame of polars comes back as it was."""

import datetime
import decimal
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from harness import RESULTS, ROWS, evaluate, points, refusal
from polars.testing import assert_frame_equal


def frame() -> pl.DataFrame:
    few = pl.DataFrame(
        {
            "text": ["a text too long to be held inline", None, ""],
            "bytes": [b"\xff" * 20, b"", None],
            "category": pl.Series(["b", None, "a"], dtype=pl.Categorical),
            "enum": pl.Series(["b", None, "a"], dtype=pl.Enum(["unused", "b", "a"])),
            "categories": pl.Series([["b", "c"], None, []], dtype=pl.List(pl.Categorical)),
            "struct": [{"name": "a text too long to be held inline", "tags": ["x"]}, None, {"name": None, "tags": []}],
            "gaps": pl.Series([[1, None], None, [3, 4]], dtype=pl.Array(pl.Int16, 2)),
            "money": pl.Series([decimal.Decimal("-1.25"), None, decimal.Decimal(0)], dtype=pl.Decimal(20, 2)),
            "zoned": pl.Series([0, None, 1], dtype=pl.Datetime("ms", "Asia/Tokyo")),
            "time": [datetime.time(1, 2, 3), None, datetime.time()],
            "span": [datetime.timedelta(-1), None, datetime.timedelta()],
            "nothing": [None] * 3,
        }
    )
    table = pl.DataFrame(points()).with_row_index().hstack(few[np.arange(ROWS) % 3])
    return table.with_columns(array=pl.Series(np.arange(2.0 * ROWS).reshape(ROWS, 2)))


READERS = {"parquet": pl.read_parquet, "arrow": pl.read_ipc, "arrows": pl.read_ipc_stream}


@pytest.mark.parametrize("target", READERS)
def test_frame_comes_back(tmp_path: Path, target: str) -> None:
    want = frame()
    want.write_parquet(tmp_path / "zstd.parquet")
    want.write_parquet(tmp_path / "lz4.parquet", compression="lz4", row_group_size=7001)
    want.write_ipc(tmp_path / "lz4.arrow", compression="lz4")
    want.write_ipc(tmp_path / "zstd.arrow", compression="zstd", compat_level=pl.CompatLevel.oldest())
    want.write_ipc_stream(tmp_path / "plain.arrows")
    want.with_columns(part=pl.col("index") // 1500).write_parquet(tmp_path / "folder", partition_by="part")
    for source in list(tmp_path.iterdir()):
        got = READERS[target](evaluate(source, target))
        assert_frame_equal(got.drop(*RESULTS, "part", strict=False), want)


def test_integers_of_128_bits(tmp_path: Path) -> None:
    table = pl.DataFrame(points(2))
    table.with_columns(wide=pl.Series([-(10**37), 5], dtype=pl.Int128)).write_ipc(tmp_path / "in.arrow")
    assert pl.read_parquet(evaluate(tmp_path / "in.arrow", "parquet"))["wide"].to_list() == [-(10**37), 5]
    table.with_columns(wide=pl.Series([2**127 - 1, 5], dtype=pl.Int128)).write_ipc(tmp_path / "in.arrow")
    assert "column wide" in refusal(tmp_path / "in.arrow", "parquet")


def test_workbook_opens(tmp_path: Path) -> None:
    want = pl.DataFrame(points(50)).select(pl.all().round(9), day=datetime.date(2024, 2, 29), flag=True)
    want.write_excel(tmp_path / "in.xlsx", position="C4")
    assert_frame_equal(pl.read_csv(evaluate(tmp_path / "in.xlsx", "csv"), try_parse_dates=True).drop(RESULTS), want)
