"""Tables of points with exact answers, in the columns that `dbdp eval` takes and gives."""

import csv
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
Columns = dict[str, Array]


@dataclass
class Case:
    """A problem, and what makes its table. There the exact value of the output NAME has the column true_NAME."""

    problem: Mapping[str, object] | Path
    exact: Callable[[], Columns]
    by_time: bool = False  # whether errors are given for each time, and not for all rows together


def draw(times: Array, **ranges: tuple[float, ...]) -> Columns:
    """Uniform points for each time. A range is (low, high), or (low, high, n) for the columns NAME1 to NAMEn."""
    random, table = np.random.default_rng(0), {"t": np.asarray(times, dtype=float)}
    for name, (low, high, *count) in ranges.items():
        for column in [f"{name}{j + 1}" for j in range(int(count[0]))] if count else [name]:
            table[column] = random.uniform(low, high, len(times))
    return table


def write(path: Path, table: Columns) -> None:
    np.savetxt(path, np.stack(list(table.values()), axis=1), "%.10g", ",", header=",".join(table), comments="")


def read(path: Path) -> Columns:
    with path.open() as file:
        header, *rows = csv.reader(file)
    cells = zip(header, zip(*rows, strict=True), strict=True)
    return {name: np.array(column, dtype=float) for name, column in cells if column[0] not in ("true", "false")}
