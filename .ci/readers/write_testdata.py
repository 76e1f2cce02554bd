"""Write the files in data/testdata, which let go test read other libraries' work without Python."""

import decimal
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
from pyarrow import feather, parquet

ROWS = 200
FOLDER = Path(__file__).parents[2] / "data" / "testdata"


def main() -> None:
    rows = range(ROWS)
    table = pa.table(
        {
            "t": [i / 256 for i in rows],
            "x1": pa.array([decimal.Decimal(i - 100) / 4 for i in rows], pa.decimal32(5, 2)),
            "id": [i * i - 50 for i in rows],
            "name": [f"trade {i}" if i % 3 else None for i in rows],
            "legs": [list(range(i % 3)) for i in rows],
        }
    )
    encodings = {"t": "BYTE_STREAM_SPLIT", "id": "DELTA_BINARY_PACKED", "name": "DELTA_BYTE_ARRAY"}
    parquet.write_table(
        table,
        FOLDER / "pyarrow-delta-lz4.parquet",
        compression="lz4",
        use_dictionary=False,
        column_encoding=encodings,
        data_page_version="2.0",
    )
    parquet.write_table(table, FOLDER / "pyarrow-gzip.parquet", compression="gzip", row_group_size=150)
    feather.write_feather(table, FOLDER / "pyarrow-decimal32.arrow", compression="zstd")
    frame = pl.DataFrame(table.set_column(1, "x1", table["x1"].cast(pa.decimal128(5, 2))))
    frame.write_ipc(FOLDER / "polars-lz4.arrow", compression="lz4")
    frame.write_ipc_stream(FOLDER / "polars-zstd.arrows", compression="zstd")
    frame.write_parquet(FOLDER / "polars-zstd.parquet")
    frame.write_excel(FOLDER / "polars.xlsx", position="B3")
    duckdb.sql(f"copy frame to '{FOLDER / 'duckdb-v2-brotli.parquet'}' (parquet_version v2, compression brotli)")


if __name__ == "__main__":
    main()
