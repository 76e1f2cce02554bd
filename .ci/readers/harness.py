"""Runs dbdp eval on the stored model of two assets."""

import os
import subprocess
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
from pyarrow import ipc, parquet

MODEL = Path(__file__).parents[2] / "testdata" / "format1"
ROWS = 20_000  # more than dbdp takes in one batch
RESULTS = ["u", "z1", "z2", "delta1", "delta2", "exercise", "in_region"]
BINARY = ["parquet", "arrow", "arrows"]


def points(rows: int = ROWS) -> pa.Table:
    random = np.random.default_rng(1)
    return pa.table(
        {"t": random.random(rows), "x1": random.uniform(95, 105, rows), "x2": random.uniform(95, 105, rows)}
    )


def with_points(columns: dict[str, pa.Array]) -> pa.Table:
    table = points(len(next(iter(columns.values()))))
    for name, column in columns.items():
        table = table.append_column(name, column)
    return table


def select(query: str) -> duckdb.DuckDBPyRelation:
    relation = duckdb.sql(query)
    assert relation is not None, query
    return relation


def run(source: Path | str, target: Path) -> subprocess.CompletedProcess[str]:
    command = [os.environ["DBDP"], "eval", str(MODEL), str(source), "-o", str(target)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def evaluate(source: Path, extension: str) -> Path:
    """Return the output, which is beside the source."""
    target = source.with_name(f"{source.name}.out.{extension}")
    done = run(source, target)
    assert done.returncode == 0, done.stderr
    return target


def refusal(source: Path, extension: str) -> str:
    """Return the message, which never calls a valid file damaged."""
    target = source.with_name(f"refused.{extension}")
    done = run(source, target)
    assert done.returncode == 1 and not target.exists() and "damaged" not in done.stderr, done.stderr
    return done.stderr


def save(table: pa.Table, path: Path) -> Path:
    if path.suffix == ".parquet":
        parquet.write_table(table, path)
        return path
    with (ipc.new_file if path.suffix == ".arrow" else ipc.new_stream)(path, table.schema) as writer:
        writer.write_table(table)
    return path


def load(path: Path) -> pa.Table:
    if path.suffix == ".parquet":
        table = parquet.read_table(path, page_checksum_verification=True)
    else:
        table = (ipc.open_file if path.suffix == ".arrow" else ipc.open_stream)(path).read_all()
    table.validate(full=True)
    return table


def assert_same(got: pa.Table, want: pa.Table) -> None:
    """Check the types and values of the columns of want."""
    for name in want.column_names:
        assert got[name].type == want[name].type, name
        assert got[name].equals(want[name]) or got[name].to_pylist() == want[name].to_pylist(), name
