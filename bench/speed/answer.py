"""A whole default run of dbdp beside its peers: the CPU seconds on one core, and the error of the price."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, median

from machine import SEEDS, TUNING_SEED, Machine
from rows import Row, duration, figure


@dataclass(frozen=True)
class Answer:
    seconds: float
    error: float

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, off by {self.error:.1e}"


def pooled(exact: float, runs: list[dict[str, float]]) -> Answer:
    """Give the median time and the RMS error."""
    return Answer(median(r["seconds"] for r in runs), math.sqrt(fmean((r["value"] - exact) ** 2 for r in runs)))


def default_run(m: Machine, seed: int, *problem: str) -> dict[str, float]:
    value, run = m.train(*problem, f"train.seed={seed}", cores=1)
    return {"value": value, "seconds": run.cpu_seconds}


def comparison(own: Answer, theirs: Answer) -> str:
    return f"{figure(theirs.seconds / own.seconds)} in time, {figure(theirs.error / own.error)} in error"


def solve(m: Machine) -> Iterator[Row]:
    # The steps are the paper's. On bounded the peer's error is that of its time step, which iterations do not lower.
    for problem, dim, exact, steps, iterations in (
        (("bounded", "dim=10"), 10, -1.3833951, 120, 100),
        (("bounded", "dim=50"), 50, 1.5909600, 120, 100),
        (("geometric-put", "exercise.dates=20"), 10, 0.127931, 20, 300),
    ):
        job = "solve", problem[0], dim, "--steps", steps, "--iterations", iterations
        own_runs, peer_runs = [], []
        for seed in SEEDS:
            own_runs.append(default_run(m, seed, *problem))
            peer_runs.append(m.peer("jax", *job, "--seed", seed, cores=1))
        own, theirs = pooled(exact, own_runs), pooled(exact, peer_runs)
        if not theirs.error < 0.01 * abs(exact):
            raise SystemExit(f"JAX is off by {theirs.error} on {problem[0]}, so it is no fair peer")
        yield f"{problem[0]}, d = {dim}", str(own), f"JAX {theirs}", comparison(own, theirs)


def quantlib(m: Machine) -> Iterator[Row]:
    exact = 26.156  # the middle of the published interval
    own = pooled(exact, [default_run(m, seed, "max-call", "dim=5") for seed in SEEDS])
    for k, order in enumerate((2, 3, 4)):
        theirs = pooled(exact, [m.peer("quantlib", order, 1 << 16, seed, cores=1) for seed in SEEDS])
        label = ("…", "") if k else ("max-call, d = 5", str(own))
        yield *label, f"QuantLib, order {order}: {theirs}", comparison(own, theirs)


def stopping(m: Machine) -> Iterator[Row]:
    for dim, paths in ((5, 1 << 21), (50, 1 << 19)):
        rate = max(
            (0.001, 0.003, 0.01),
            key=lambda r: m.peer("stopping", dim, dim + 40, 1000, r, TUNING_SEED, paths // 4, cores=1)["value"],
        )
        own_runs, peer_runs, uppers = [], [], []
        for seed in SEEDS:
            seconds = default_run(m, seed, "max-call", f"dim={dim}")["seconds"]
            bounds = json.loads(m.run(m.dbdp, "bounds", m.folder / "model", "--seed", seed, "--json").output)
            own_runs.append({"value": bounds["lower"], "se": bounds["lower_se"], "seconds": seconds})
            uppers.append(bounds["upper"])
            peer_runs.append(m.peer("stopping", dim, dim + 40, 3000, rate, seed, paths, cores=1))
        yield (
            f"max-call, d = {dim}, whose upper bound is {fmean(uppers):.3f}",
            lower_bound(own_runs),
            f"JAX {lower_bound(peer_runs)} (rate {rate})",
            figure(median(r["seconds"] for r in peer_runs) / median(r["seconds"] for r in own_runs)) + " in time",
        )


def lower_bound(runs: list[dict[str, float]]) -> str:
    value, se = fmean(r["value"] for r in runs), math.hypot(*(r["se"] for r in runs)) / len(runs)
    return f"{duration(median(r['seconds'] for r in runs))}, worth {value:.3f} ± {se:.3f}"
