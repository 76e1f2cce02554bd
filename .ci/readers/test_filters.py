"""A filter, which goes by a Parquet file's statistics, finds the rows that a whole read has."""

import datetime
import decimal
import operator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
from harness import evaluate, load, save, select, with_points
from pyarrow import compute, parquet

ROWS = 140_000  # more than a row group
COMPARISONS = {"==": operator.eq, "<": operator.lt, ">": operator.gt}


def rising(kind: pa.DataType, *samples: object) -> pa.Array:
    """Give each sample and null a stretch of the rows, so that row groups differ in their bounds."""
    return pa.array([None, *samples], kind).take((np.linspace(0, 1, ROWS) ** 8 * len(samples) + 0.5).astype(int))


def test_filters_find_every_row(tmp_path: Path) -> None:
    cents = [decimal.Decimal(v) for v in ["-300.5", "-0.01", "0", "1.28", "700"]]
    columns = {
        **{
            f"u{bits}": rising(pa.type_for_alias(f"uint{bits}"), 0, 1, 2 ** (bits - 1), 2**bits - 1)
            for bits in [8, 16, 32, 64]
        },
        **{f"i{bits}": rising(pa.type_for_alias(f"int{bits}"), 1 - 2 ** (bits - 1), -1, 0, 5) for bits in [8, 32, 64]},
        **{f"d{digits}": rising(pa.decimal128(digits, 2), *cents) for digits in [9, 18, 38]},
        "f32": rising(pa.float32(), -1.5, -0.5, 0.0, 2.0),
        "text": rising(pa.string(), "", "Z", "a", "z" * 300, "é"),
        "flag": rising(pa.bool_(), False, True),
        "day": rising(pa.date32(), datetime.date(1960, 1, 1), datetime.date(2030, 1, 1)),
        "stamp": rising(pa.timestamp("us"), datetime.datetime(1960, 1, 1), datetime.datetime(2030, 1, 1)),
    }
    output = evaluate(save(with_points(columns), tmp_path / "in.arrow"), "parquet")
    assert parquet.ParquetFile(output).num_row_groups > 1
    for name, values in columns.items():
        counts = {pair["values"]: pair["counts"] for pair in compute.value_counts(values).to_pylist()}
        nulls = counts.pop(None)
        assert pl.scan_parquet(output).filter(pl.col(name).is_null()).select(pl.len()).collect().item() == nulls
        assert select(f"select count(*) from '{output}' where {name} is null").fetchall() == [(nulls,)]
        assert select(f"select min({name}), max({name}) from '{output}'").fetchall() == [(min(counts), max(counts))]
        for value in counts:
            for symbol, holds in COMPARISONS.items():
                by_polars = pl.scan_parquet(output).filter(holds(pl.col(name), value)).select(pl.len())
                by_duckdb = duckdb.execute(f"select count(*) from '{output}' where {name} {symbol} ?", [value])
                filters = [(name, symbol, pa.scalar(value, values.type))]  # as pandas passes them on
                by_pyarrow = parquet.read_table(output, columns=[name], filters=filters)
                got = [by_polars.collect().item(), by_duckdb.fetchall()[0][0], by_pyarrow.num_rows]
                assert got == 3 * [sum(n for v, n in counts.items() if holds(v, value))], (name, symbol, value)


def test_nan_is_not_lost(tmp_path: Path) -> None:
    table = with_points({"v": pa.array([1.0, float("nan"), 2.0])})
    output = evaluate(save(table, tmp_path / "in.arrow"), "parquet")
    assert pl.scan_parquet(output).filter(pl.col("v") > 5).collect().height == 1
    assert len(select(f"from '{output}' where v > 5").fetchall()) == 1
    assert compute.is_nan(load(output)["v"]).to_pylist() == [False, True, False]
