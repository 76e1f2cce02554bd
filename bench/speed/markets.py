"""Price, delta and vega of an American put in many markets: one model against QuantLib's fastest engines."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from machine import Machine, in_turns
from rows import Row, duration, figure

PROBLEM = "bench/surfaces/american-put-vary.yaml"
LOW, HIGH = (0, 70, 80, 0.1, 0), (0.9, 130, 120, 0.6, 0.08)  # t, and the problem's region and ranges
JUDGED = 1000  # of the markets, since the reference is slow
ROUNDS = 3
ENGINES = {
    "QdFp": "QdFp's fast scheme, bumped",
    "QD+": "QD+, bumped",
    "Barone-Adesi-Whaley": "Barone-Adesi–Whaley, bumped",
    "Bjerksund-Stensland": "Bjerksund–Stensland, with its own greeks",
}


def errors(got: np.ndarray, truth: np.ndarray) -> str:
    """Give the RMS error of each column over the RMS of its truth."""
    shares = np.linalg.norm(got[: len(truth)] - truth, axis=0) / np.linalg.norm(truth, axis=0)
    return "off by " + ", ".join(f"{100 * share:.2g}%" for share in shares)


def read(path: Path, width: int) -> np.ndarray:
    return np.fromfile(path).reshape(-1, width)


def markets(m: Machine, *settings: str, count: int = 100_000) -> Iterator[Row]:
    _, training = m.train(PROBLEM, *settings)
    batch, points, judged = m.folder / "batch", m.folder / "points", m.folder / "judged"
    m.run("go", "build", "-o", batch, "./bench/speed/batch")
    drawn = np.random.default_rng(1).uniform(LOW, HIGH, (count, len(LOW)))
    drawn.tofile(points)
    drawn[:JUDGED].tofile(judged)
    m.peer("american", "reference", judged, m.folder / "truth", cores=1)
    truth = read(m.folder / "truth", 3)

    def ours() -> float:
        return float(m.run(batch, m.folder / "model", points, m.folder / "ours", cores=1).output)

    def theirs(engine: str) -> float:
        return m.peer("american", engine, points, m.folder / engine, cores=1)["seconds"]

    seconds, *peers = in_turns(ours, *(partial(theirs, engine) for engine in ENGINES), rounds=ROUNDS)
    own = read(m.folder / "ours", 5)[:, [0, 1, 3]]  # of u, delta, d_strike, d_vol and d_r
    for k, (engine, peer) in enumerate(zip(ENGINES, peers, strict=True)):
        yield (
            "…" if k else f"Price, delta and vega in {count:,} markets",
            "" if k else f"{duration(seconds)}, {errors(own, truth)}",
            f"{ENGINES[engine]}: {duration(peer)}, {errors(read(m.folder / engine, 3), truth)}",
            figure(peer / seconds),
        )
    saved = (peers[0] - seconds) / count
    yield (
        "Training, once",
        f"{duration(training.cpu_seconds)} of CPU, {duration(training.seconds)} on two cores",
        "",
        f"repaid against QdFp after {round(training.cpu_seconds / saved, -3):,.0f} markets" if saved > 0 else "",
    )
