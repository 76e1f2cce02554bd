"""Read what dbdp simulate and dbdp eval wrote with pyarrow, which shares no code with them."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv, ipc, parquet


def read(stem: Path) -> pa.Table:
    """Return the table that both binary formats hold."""
    table = ipc.open_file(stem.with_suffix(".arrow")).read_all()
    table.validate(full=True)
    other = parquet.read_table(stem.with_suffix(".parquet"))
    assert table.num_rows > 0 and table.to_pydict() == other.to_pydict(), stem
    return table


def main(folder: Path) -> None:
    paths = read(folder / "paths")
    assert {"t", "x1", "x2", "dw1", "dw2"} <= set(paths.column_names), paths.schema
    assert paths["x1"].type == pa.float32() and np.isfinite(paths["x1"].to_numpy()).all()

    results, text = read(folder / "results"), csv.read_csv(folder / "results.csv")
    assert results.column_names == text.column_names and results["in_region"].type == pa.bool_(), results.schema
    for name in results.column_names:
        np.testing.assert_allclose(results[name].to_numpy().astype(float), text[name].to_numpy(), rtol=2e-7)
    print(f"pyarrow read {paths.num_rows} rows of paths and {results.num_rows} of results")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
