"""A table of DuckDB comes back as it was."""

import json
from pathlib import Path

import duckdb
import pytest
from harness import RESULTS, ROWS, evaluate, load, run, select

TABLE = f"""
select i as id, i / {ROWS} as t, (95 + i % 10)::float as x1, (95 + i % 1000 / 100)::decimal(9, 2) as x2,
    md5(i::text)::uuid as trade, json_object('n', i) as terms, 'name ' || i as name, md5(i::text)::blob as bytes,
    (i * 7919)::uinteger as unsigned, (i % 3)::utinyint as desk, (i / 7)::decimal(30, 6) as money, i % 5 = 0 as flag,
    date '2024-01-01' + i::int as day, make_timestamp(i * 1000003) as local, to_timestamp(i) as instant,
    time '01:02:03' as clock, timetz '01:02:03+00' as zoned_clock, to_months(i::int) + to_days(2) as tenor,
    case when i % 4 > 0 then range(i % 3) end as list, {{'a': i, 'b': [{{'c': nullif(i % 2, 0)}}]}} as struct,
    map {{'k': md5(i::text)::uuid}} as map
from range({ROWS}) as rows(i)
"""


def assert_comes_back(query: str, output: Path) -> None:
    want = select(query)
    got = select(f"select {', '.join(want.columns)} from '{output}'")
    assert got.types == want.types and got.shape == want.shape
    assert want.except_(got).fetchall() == []


@pytest.mark.parametrize(
    "options",
    [
        "",
        ", parquet_version v2",
        ", parquet_version v2, compression lz4",
        ", compression zstd",
        ", partition_by id_group",
    ],
)
def test_table_comes_back(tmp_path: Path, options: str) -> None:
    query = f"select *, nullif(id // 3000, 2) as id_group from ({TABLE})"
    duckdb.sql(f"copy ({query}) to '{tmp_path / 'in'}' (format parquet {options})")
    output = evaluate(tmp_path / "in", "parquet")
    assert_comes_back(query, output)
    assert load(output).column_names[-len(RESULTS) :] == RESULTS


def test_types_that_arrow_lacks_are_named_and_kept(tmp_path: Path) -> None:
    query = "select 0.5 as t, 100 as x1, 100 as x2, 'POINT (1 2)'::geometry as place, {'a': 1}::variant as anything"
    duckdb.sql(f"copy ({query}) to '{tmp_path / 'in.parquet'}'")
    done = run(tmp_path / "in.parquet", tmp_path / "out.parquet")
    assert "column anything has the Parquet type VARIANT" in done.stderr
    assert_comes_back(f"from '{tmp_path / 'in.parquet'}'", tmp_path / "out.parquet")


def test_csv_casts_back(tmp_path: Path) -> None:
    duckdb.sql(f"copy ({TABLE}) to '{tmp_path / 'in.parquet'}'")
    output = evaluate(tmp_path / "in.parquet", "csv")
    want = select(TABLE).select("* exclude (bytes, list, struct, map, zoned_clock)")
    casts = ", ".join(f"{name}::{kind}" for name, kind in zip(want.columns, want.types, strict=True))
    assert want.except_(select(f"select {casts} from read_csv('{output}', all_varchar = true)")).fetchall() == []
    nested = select(f"select list, struct from read_csv('{output}', all_varchar = true)").fetchall()
    assert [(a and json.loads(a), json.loads(b)) for a, b in nested] == select(TABLE).select("list, struct").fetchall()


@pytest.mark.parametrize("name", ["in.csv.gz", "in.csv.zst"])
def test_compressed_csv(tmp_path: Path, name: str) -> None:
    query = f"select id, t, x1::double as x1, x2::double as x2, name from ({TABLE})"
    duckdb.sql(f"copy ({query}) to '{tmp_path / name}'")
    assert_comes_back(query, evaluate(tmp_path / name, name.removeprefix("in.")))
