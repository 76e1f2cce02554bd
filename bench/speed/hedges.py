"""Deltas of a put on the worst of ten assets: one model against quasi-Monte Carlo at each point."""

import json
import sys
from collections.abc import Iterator
from statistics import fmean, median

import numpy as np
from machine import ROOT, SEEDS, TUNING_SEED, Machine
from rows import Row, duration

CASE, DIM, POINTS = "worst-of-10", 10, 100_000
TIMES = {"t=0": "at the start", "t=1.92": "at 0.96 T"}


def hedges(m: Machine) -> Iterator[Row]:
    surfaces = sys.executable, ROOT / "bench" / "surfaces" / "measure.py", CASE
    problem, table, batch, points = (m.folder / name for name in (CASE + ".yaml", CASE + ".csv", "batch", "points"))
    lines = m.run(*surfaces, "--programs", m.dbdp, "--keep", m.folder, "--seeds", *SEEDS, cores=1).output.splitlines()
    runs = [json.loads(line) for line in lines]
    training = median(run["seconds"] for run in runs)

    m.run("go", "build", "-o", batch, "./bench/speed/batch")
    np.random.default_rng(1).uniform([0] + DIM * [75], [1.92] + DIM * [130], (POINTS, 1 + DIM)).tofile(points)
    each = float(m.run(batch, m.folder / "model", points, m.folder / "ours", cores=1).output) / POINTS

    def peer(factors: str, paths: int, seed: int) -> dict[str, float]:
        return m.peer("qmc", problem, table, factors, paths, seed, cores=1)

    for time, label in TIMES.items():
        error, paths = fmean(run["errors"][time]["delta"] for run in runs), 256
        while (best := min((peer(f, paths, TUNING_SEED)[time], f) for f in ("cholesky", "principal")))[0] > error:
            paths *= 2
        theirs = [peer(best[1], paths, seed) for seed in SEEDS]
        seconds, miss = median(run["seconds"] for run in theirs), fmean(run[time] for run in theirs)
        yield (
            f"Delta {label}",
            f"{duration(training)}, then {duration(each)} a point, off by {100 * error:.2g}%",
            f"JAX {duration(seconds)} a point, off by {100 * miss:.2g}% ({paths:,} paths, {best[1]} factors)",
            f"cheaper from {float(f'{training / (seconds - each):.2g}'):,.0f} points" if seconds > each else "dearer",
        )
