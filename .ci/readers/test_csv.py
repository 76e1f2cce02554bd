"""Readers that guess the types of a CSV file from its first rows guess right."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from harness import evaluate, load, save, select, with_points
from pyarrow import csv


def read_by_all(path: Path) -> list[pa.Table]:
    return [
        pa.Table.from_pandas(pd.read_csv(path)),
        pl.read_csv(path).to_arrow(),
        select(f"from '{path}'").to_arrow_table(),
        csv.read_csv(path),
    ]


def test_whole_floats_stay_floats(tmp_path: Path) -> None:
    rows = 30_000  # more than DuckDB looks at
    table = pa.table(
        {"t": [1.0] * rows + [0.25, 0.5], "x1": [150.0] * rows + [99.5] * 2, "x2": [150.0] * rows + [98.5] * 2}
    )
    source = save(table, tmp_path / "in.arrow")
    want = load(evaluate(source, "arrow"))
    for got in read_by_all(evaluate(source, "csv")):
        for name in want.column_names:
            assert got[name].type == (pa.bool_() if want[name].type == pa.bool_() else pa.float64()), name
            assert got[name].cast(want[name].type).equals(want[name]), name


def test_extremes_and_text(tmp_path: Path) -> None:
    numbers = [0.1, float("inf"), float("-inf"), float("nan"), 1e300, 5e-324, -0.0, 1e16]
    texts = ["#1", "a,b", 'a "b"', "two\nlines", "'quoted'", "a|b;c", "back\\", "é"]
    table = with_points({"text": pa.array(texts), "number": pa.array(numbers)}).select(
        ["text", "number", "t", "x1", "x2"]
    )
    for got in read_by_all(evaluate(save(table, tmp_path / "in.arrow"), "csv")):
        np.testing.assert_array_equal(got["number"].to_numpy(), numbers)
        assert got["text"].to_pylist() == texts


def test_apostrophes_are_not_taken_for_quotes(tmp_path: Path) -> None:
    table = with_points({"a": pa.array(["=1", "-x'"]), "b": pa.array(["y'", "@z"])})
    for got in read_by_all(evaluate(save(table, tmp_path / "in.arrow"), "csv")):
        assert got.select(["a", "b"]).to_pydict() == {"a": ["'=1", "'-x'"], "b": ["y'", "'@z"]}


def test_empty_text_is_not_null(tmp_path: Path) -> None:
    output = evaluate(save(with_points({"text": pa.array(["", None, "a"])}), tmp_path / "in.arrow"), "csv")
    assert pl.read_csv(output)["text"].to_list() == ["", None, "a"]
