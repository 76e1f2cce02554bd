"""A frame comes back from dbdp as it would from pandas's own file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from harness import RESULTS, ROWS, evaluate, load, points, refusal, save


def frame() -> pd.DataFrame:
    count = np.arange(ROWS)
    return (
        points()
        .to_pandas()
        .assign(
            nullable=pd.array([1, None] * (ROWS // 2), "Int64"),
            flag=pd.array([True, None] * (ROWS // 2), "boolean"),
            text=["a", None] * (ROWS // 2),
            rating=pd.Categorical(["B", "AAA"] * (ROWS // 2), ["C", "B", "unused", "AAA"], ordered=True),
            zoned=pd.date_range("2024-03-30", periods=ROWS, freq="h", tz="Europe/London"),
            span=pd.to_timedelta(count - 5, "ms"),
            month=pd.period_range("1960-01", periods=ROWS, freq="M"),
            band=pd.interval_range(0, ROWS),
        )
    )


def write(table: pd.DataFrame, path: Path) -> Path:
    return save(pa.Table.from_pandas(table), path)


def read(path: Path) -> pd.DataFrame:
    return pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_feather(path)


@pytest.mark.parametrize("target", ["parquet", "arrow"])
@pytest.mark.parametrize("source", ["parquet", "arrow"])
def test_types_and_index_come_back(tmp_path: Path, source: str, target: str) -> None:
    for want in [frame().set_index(["zoned", "text"]), frame().iloc[5:50:3]]:
        got = read(evaluate(write(want, tmp_path / f"in.{source}"), target))
        pd.testing.assert_frame_equal(got.drop(columns=RESULTS), want)


@pytest.mark.parametrize("target", ["parquet", "arrow"])
def test_cut_keeps_its_intervals(tmp_path: Path, target: str) -> None:
    want = points(5).to_pandas()
    want["bucket"] = pd.cut(want.t, 2)
    want.to_feather(tmp_path / "in.arrow")
    assert list(read(evaluate(tmp_path / "in.arrow", target)).bucket) == list(want.bucket)


@pytest.mark.parametrize("target", ["parquet", "arrow"])
@pytest.mark.parametrize("source", ["parquet", "arrow"])
def test_old_columns_do_not_retype_results(tmp_path: Path, source: str, target: str) -> None:
    book = points(2).to_pandas().assign(exercise="american", u=pd.array([1, None], "Int64"), DELTA1=["a", "b"])
    table = pa.Table.from_pandas(book.assign(in_region="dropped").set_index("DELTA1")).drop_columns("in_region")
    got = read(evaluate(save(table, tmp_path / f"in.{source}"), target))
    assert list(got[RESULTS].dtypes) == 5 * [np.float32] + 2 * [bool]
    assert list(got.input_exercise) == ["american"] * 2 and got.input_u.dtype == "Int64"
    assert got.index.name == "input_DELTA1" and list(got.index) == ["a", "b"]


def test_csv_has_times_that_pandas_parses(tmp_path: Path) -> None:
    want = frame()
    periods = ["Y", "Q", "M", "D", "h", "min", "s"]
    for unit in periods:
        want[f"period_{unit}"] = pd.period_range("1969-11-03", periods=100, freq=unit).repeat(ROWS // 100)
    got = pd.read_csv(evaluate(write(want, tmp_path / "in.parquet"), "csv"), dtype=str)
    assert (pd.to_datetime(got.zoned) == want.zoned).all() and (pd.to_timedelta(got.span) == want.span).all()
    for unit in periods:
        assert list(got[f"period_{unit}"]) == list(want[f"period_{unit}"].astype(str)), unit
    want["week"] = pd.Period("2024-01-01", "W")
    assert "column week" in refusal(write(want, tmp_path / "in.parquet"), "csv")


@pytest.mark.parametrize("name", ["in.csv.gz", "in.csv.bz2", "in.xlsx"])
def test_compressed_csv_and_workbooks_open(tmp_path: Path, name: str) -> None:
    want = points(500).to_pandas().round(9).assign(trade="007", day=pd.Timestamp("2024-02-29 12:30:01"))
    want.index = pd.MultiIndex.from_arrays([range(500), range(500)])
    if name.endswith("xlsx"):
        want.to_excel(tmp_path / name, engine="openpyxl")
    else:
        want.to_csv(tmp_path / name)
    got = load(evaluate(tmp_path / name, "parquet")).to_pandas()
    assert list(got.columns[:2]) == ["", "_2"] and set(got.trade) == {"007"} and set(got.day) == {"2024-02-29 12:30:01"}
    np.testing.assert_array_equal(got[["t", "x1", "x2"]], want[["t", "x1", "x2"]])


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_formula_without_a_result_is_no_number(tmp_path: Path, engine: str) -> None:
    pd.DataFrame({"t": ["=1/2"], "x1": [100], "x2": [100]}).to_excel(tmp_path / "in.xlsx", engine=engine)
    assert 'row 2, column t: "=1/2" is a formula' in refusal(tmp_path / "in.xlsx", "csv")


def test_partitioned_folder(tmp_path: Path) -> None:
    want = frame().assign(year=pd.array([2024, 2025] * (ROWS // 2), "Int16"))
    want.to_parquet(tmp_path / "in", partition_cols=["year"])
    got = read(evaluate(tmp_path / "in", "parquet")).sort_values("zoned", ignore_index=True)
    pd.testing.assert_frame_equal(got.drop(columns=RESULTS), want.astype({"year": "int64"}))
