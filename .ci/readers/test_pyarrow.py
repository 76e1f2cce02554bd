"""Every type of Arrow passes through, and every way to store Parquet opens."""

import datetime
import decimal
import uuid
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from harness import BINARY, RESULTS, ROWS, assert_same, evaluate, load, points, refusal, run, save, with_points
from pyarrow import dataset, feather, parquet


def column(kind: pa.DataType, *samples: object) -> pa.Array:
    """Draw the rows from some samples and null."""
    rows = np.random.default_rng(len(str(kind))).integers(0, len(samples) + 1, ROWS)
    rows[: len(samples) + 1] = range(len(samples) + 1)
    return pa.array([*samples, None], kind).take(rows)


def decimals(kind: pa.DataType) -> pa.Array:
    most = "9" * (kind.precision - kind.scale) + "." + "9" * kind.scale
    return column(kind, *map(decimal.Decimal, [most, "-" + most, "0", "-0.01"]))


TEXTS = ["", "007", "Zürich", "a longer text, which no view holds inline"]
PAIR = pa.struct([("a", pa.int8()), ("b", pa.list_(pa.string()))])

# These keep their type in every binary format.
KEPT = {
    **{
        name: column(pa.from_numpy_dtype(name), int(np.iinfo(name).min), int(np.iinfo(name).max), 1)
        for name in ["int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"]
    },
    **{f"timestamp_{unit}": column(pa.timestamp(unit), -1, 0, 1_700_000_000_123) for unit in ["ms", "us", "ns"]},
    **{f"duration_{unit}": column(pa.duration(unit), -1_500_000, 7) for unit in ["s", "ms", "us", "ns"]},
    **{
        f"decimal_{kind.precision}": decimals(kind)
        for kind in [pa.decimal128(9, 2), pa.decimal128(18, 4), pa.decimal128(38, 10)]
    },
    "float16": column(pa.float32(), -0.5, 6e-8, float("inf")).cast(pa.float16()),
    "float32": column(pa.float32(), -0.1, 3, float("inf")),
    "float64": column(pa.float64(), -0.1, 3, 5e-324),
    "bool": column(pa.bool_(), True, False),
    "null": pa.nulls(ROWS),
    "string": column(pa.string(), *TEXTS),
    "large_string": column(pa.large_string(), *TEXTS),
    "binary": column(pa.binary(), b"", b"\xff\x00"),
    "large_binary": column(pa.large_binary(), b"", b"\xff\x00"),
    "fixed_binary": column(pa.binary(3), b"abc", b"\xff\x00\x01"),
    "date": column(pa.date32(), datetime.date(1, 1, 1), datetime.date(9999, 12, 31)),
    "time_ms": column(pa.time32("ms"), 0, 86_399_999),
    "time_us": column(pa.time64("us"), 0, 86_399_999_999),
    "time_ns": column(pa.time64("ns"), 0, 86_399_999_999_999),
    "zoned": column(pa.timestamp("us", "Asia/Tokyo"), 0, 1_700_000_000_123_456),
    "uuid": column(pa.uuid(), uuid.UUID(int=5).bytes, uuid.UUID(int=2**128 - 1).bytes),
    "json": column(pa.json_(), '{"a": 1}', "[]"),
    "category": column(pa.dictionary(pa.int8(), pa.string(), ordered=True), "low", "mid", "high"),
    "list": column(pa.list_(pa.uint32()), [], [None], [1, 2**32 - 1]),
    "large_list": column(pa.large_list(pa.large_string()), [], [None, "a"], TEXTS),
    "lists": column(pa.list_(pa.list_(pa.timestamp("us"))), [], [[], None], [[1, None], [2]]),
    "fixed_list": pa.FixedSizeListArray.from_arrays(np.arange(2.0 * ROWS), 2),
    "struct": column(PAIR, {"a": None, "b": None}, {"a": 1, "b": ["x", None]}),
    "structs": column(pa.list_(PAIR), [None, {"a": 1, "b": []}], []),
    "map": column(pa.map_(pa.string(), pa.float64()), [], [("a", 1.5), ("b", None)]),
}

# These have the same values in another type, in the formats that are named.
CHANGED = {
    "decimal32": (decimals(pa.decimal32(9, 2)), pa.decimal128(9, 2), BINARY),
    "decimal64": (decimals(pa.decimal64(18, 3)), pa.decimal128(18, 3), BINARY),
    "decimal256": (decimals(pa.decimal256(76, 20)), None, []),
    "inner_decimal": (
        column(pa.list_(pa.decimal32(3, 1)), [decimal.Decimal("-1.5")]),
        pa.list_(pa.decimal128(3, 1)),
        BINARY,
    ),
    "string_view": (column(pa.string(), *TEXTS).cast(pa.string_view()), pa.string(), BINARY),
    "binary_view": (column(pa.string(), *TEXTS).cast(pa.binary_view()), pa.binary(), BINARY),
    "list_view": (column(pa.list_view(pa.int8()), [], [1, None]), pa.list_(pa.int8()), BINARY),
    "runs": (pa.RunEndEncodedArray.from_arrays([5, 17_000, ROWS], ["a", None, "b"]), pa.string(), BINARY),
    "seconds": (column(pa.timestamp("s"), -1, 1_700_000_000), pa.timestamp("ms"), ["parquet"]),
    "time_s": (column(pa.time32("s"), 0, 86_399), pa.time32("ms"), ["parquet"]),
    "date64": (column(pa.date64(), datetime.date(1969, 12, 31)), pa.date32(), ["parquet"]),
    "numbered": (column(pa.int64(), 3, 4).dictionary_encode(), pa.int64(), ["parquet"]),
}


@pytest.mark.parametrize("target", BINARY)
@pytest.mark.parametrize("source", BINARY)
def test_columns_keep_type_and_values(tmp_path: Path, source: str, target: str) -> None:
    table = with_points(KEPT)
    got = load(evaluate(save(table, tmp_path / f"in.{source}"), target))
    assert got.column_names == table.column_names + RESULTS
    assert_same(got, table)


@pytest.mark.parametrize("target", BINARY)
def test_other_layouts_keep_values(tmp_path: Path, target: str) -> None:
    table = with_points({name: values for name, (values, _, _) in CHANGED.items()})
    got = load(evaluate(save(table, tmp_path / "in.arrow"), target))
    for name, (values, kind, formats) in CHANGED.items():
        assert got[name].type == (kind if target in formats else values.type), name
        assert got[name].to_pylist() == values.to_pylist(), name


def test_other_readers_see_what_they_see_in_pyarrows_own_file(tmp_path: Path) -> None:
    source = save(with_points(KEPT), tmp_path / "in.parquet")
    output = evaluate(source, "parquet")
    own = pl.read_parquet(source)
    assert pl.read_parquet(output).select(own.columns).schema == own.schema
    assert pl.read_parquet(output).select(own.columns).equals(own)
    theirs = duckdb.read_parquet(str(source))
    ours = duckdb.read_parquet(str(output)).select(*(f'"{name}"' for name in theirs.columns))
    assert ours.types == theirs.types
    assert ours.except_(theirs).fetchall() == [] and theirs.except_(ours).fetchall() == []


def test_unions_and_intervals_pass_in_arrow_and_are_refused_by_name_in_parquet(tmp_path: Path) -> None:
    codes, members = pa.array(np.arange(ROWS) % 3 % 2, pa.int8()), [pa.array(range(ROWS)), KEPT["string"]]
    columns = {
        "sparse": pa.UnionArray.from_sparse(codes, members),
        "dense": pa.UnionArray.from_dense(codes, pa.array(range(ROWS), pa.int32()), members),
        "tenor": column(pa.month_day_nano_interval(), (1, -2, 3)),
    }
    for name, values in columns.items():
        source = save(with_points({name: values}), tmp_path / f"{name}.arrow")
        assert_same(load(evaluate(source, "arrow")), load(source))
        assert f"column {name} has the type" in refusal(source, "parquet")


DELTA = {"int32": "DELTA_BINARY_PACKED", "uint64": "DELTA_BINARY_PACKED", "int64": "DELTA_BINARY_PACKED"}
DELTA |= {"string": "DELTA_BYTE_ARRAY", "binary": "DELTA_LENGTH_BYTE_ARRAY", "fixed_binary": "DELTA_BYTE_ARRAY"}
SPLIT = ["t", "x1", "float16", "float32", "int32", "int64", "decimal_38", "fixed_binary"]
STORAGE: dict[str, dict[str, Any]] = {
    **{codec: {"compression": codec} for codec in ["none", "gzip", "brotli", "lz4", "zstd"]},
    "version 2": {"data_page_version": "2.0", "write_page_checksum": True, "write_page_index": True},
    "delta": {"use_dictionary": False, "column_encoding": DELTA | {"bool": "RLE"}, "data_page_version": "2.0"},
    "split": {"use_dictionary": False, "use_byte_stream_split": SPLIT},
    "small": {"data_page_size": 100, "write_batch_size": 77, "row_group_size": 7001, "dictionary_pagesize_limit": 8},
    "integer decimals": {"store_decimal_as_integer": True},
    "no Arrow schema": {"store_schema": False},
    "old lists": {"use_compliant_nested_type": False},
}


@pytest.mark.parametrize("storage", STORAGE)
def test_parquet_opens(tmp_path: Path, storage: str) -> None:
    source = tmp_path / "in.parquet"
    parquet.write_table(with_points(KEPT), source, **STORAGE[storage])
    assert_same(load(evaluate(source, "arrow")), load(source))


@pytest.mark.parametrize("codec", ["lz4", "zstd"])
def test_feather_opens(tmp_path: Path, codec: str) -> None:
    table = with_points(KEPT)
    feather.write_feather(table, tmp_path / "in.feather", compression=codec, chunksize=7001)
    assert_same(load(evaluate(tmp_path / "in.feather", "arrow")), table)


def test_int96_keeps_far_dates_and_nanoseconds(tmp_path: Path) -> None:
    far = pa.array([datetime.datetime(9999, 12, 31, 1), datetime.datetime(1, 1, 1)], pa.timestamp("us"))
    table = with_points({"far": far, "fine": pa.array([-1, 1_700_000_000_123_456_789], pa.timestamp("ns"))})
    parquet.write_table(table, tmp_path / "in.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert_same(load(evaluate(tmp_path / "in.parquet", "parquet")), table)


@pytest.mark.parametrize("source", ["parquet", "arrow"])
def test_coordinates_of_any_numeric_type(tmp_path: Path, source: str) -> None:
    plain = pa.table({"t": [0.0, 1.0], "x1": [100.5, 99.25], "x2": [100.0, 101.0]})
    want = load(evaluate(save(plain, tmp_path / "plain.arrow"), "arrow")).select(RESULTS)
    for kind in [pa.float16(), pa.decimal32(5, 2), pa.decimal64(12, 2), pa.decimal128(38, 30), pa.decimal256(60, 2)]:
        typed = pa.table({"t": plain["t"].dictionary_encode(), "x1": plain["x1"].cast(kind), "x2": plain["x2"]})
        assert_same(load(evaluate(save(typed, tmp_path / f"in.{source}"), "arrow")), want)


@pytest.mark.parametrize("target", BINARY)
def test_table_without_rows(tmp_path: Path, target: str) -> None:
    table = with_points(KEPT).slice(0, 0)
    for source in ["parquet", "arrow"]:
        assert_same(load(evaluate(save(table, tmp_path / f"in.{source}"), target)), table)


@pytest.mark.parametrize("form", ["parquet", "feather", "csv"])
def test_partitioned_folder(tmp_path: Path, form: str) -> None:
    table = points().set_column(0, "t", pa.array(np.arange(ROWS) % 3 / 2))
    table = table.append_column("desk", column(pa.string(), "a/b c", "007", "é=%"))
    table = table.append_column("day", column(pa.date32(), datetime.date(2024, 2, 29)))
    dataset.write_dataset(
        table, tmp_path / "in", format=form, partitioning=["desk", "t", "day"], partitioning_flavor="hive"
    )
    want = load(evaluate(save(table, tmp_path / "whole.arrow"), "arrow"))
    assert_same(load(evaluate(tmp_path / "in", "parquet")).sort_by("x1"), want.sort_by("x1"))
    assert "is in the input folder" in run(tmp_path / "in", tmp_path / "in" / "out.csv").stderr
