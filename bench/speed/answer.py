"""The time to an answer of a given error, in dbdp and in its peers."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean, median

from machine import Machine
from minibatch import NAMES, ranked_peers
from rows import Row, duration, figure

SEEDS = (1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Goal:
    problem: tuple[str, ...]  # an example, and its overrides
    exact: float
    error: float


@dataclass(frozen=True, order=True)
class Answer:
    seconds: float
    error: float

    def __str__(self) -> str:
        return f"{duration(self.seconds)}, off by {self.error:.1e}"


def pooled(goal: Goal, runs: list[tuple[float, float]]) -> Answer:
    """Turn pairs of value and seconds into the median time and the RMS error."""
    return Answer(median(s for _, s in runs), math.sqrt(fmean((value - goal.exact) ** 2 for value, _ in runs)))


def ours(m: Machine, goal: Goal, *settings: str) -> list[tuple[float, float]]:
    runs = [m.train(*goal.problem, *settings, f"train.seed={seed}") for seed in SEEDS]
    return [(value, run.seconds) for value, run in runs]


def cheapest(m: Machine, goal: Goal, steps: int) -> tuple[tuple[str, ...], str]:
    """Return the settings of auto that reach the goal soonest, and a description of them."""
    reached = []
    for width, first in itertools.product((15, 31), (100, 250, 500, 1000)):
        for iterations in (5, 10, 20, 40, 80, 160):
            sizes = {
                "steps": steps,
                "layers": f"[{width},{width}]",
                "first_iterations": first,
                "iterations": iterations,
            }
            settings = tuple(f"train.{key}={value}" for key, value in sizes.items())
            answer = pooled(goal, ours(m, goal, *settings))
            if answer.error <= goal.error:
                text = f"{steps} steps, width {width}, {first} iterations and then {iterations} a step"
                reached.append((answer, settings, text))
                break
    if not reached:
        raise SystemExit(f"no setting brings {' '.join(goal.problem)} within {goal.error}")
    return min(reached)[1:]


BOUNDED = Goal(("bounded", "dim=10"), -1.3833951, 6.3e-3)


def solve(m: Machine) -> Iterator[Row]:
    # On bounded the paper's error is that of its time step, which more iterations would not lower.
    for goal, dim, own_steps, steps, ladder in (
        (BOUNDED, 10, 6, 120, (100,)),
        (Goal(("bounded", "dim=50"), 1.5909600, 6.3e-3), 50, 6, 120, (100,)),
        (Goal(("geometric-put", "exercise.dates=20"), 0.127931, 3.8e-4), 10, 20, 20, (100, 150, 200, 300)),
    ):
        peer, (settings, text) = ranked_peers(m, dim)[0], cheapest(m, goal, own_steps)
        for iterations in ladder:
            job = "solve", goal.problem[0], dim, "--steps", steps, "--iterations", iterations
            peer_runs, own_runs, fits = [], [], []
            for seed in SEEDS:
                run = m.peer(peer.name, *job, "--seed", seed, cores=peer.cores)
                peer_runs.append((run["value"], run["seconds"]))
                own_runs += ours(m, goal, *settings)
                fit = " ".join((*goal.problem, *settings, f"train.seed={seed}"))
                fits.append(m.seconds("./train", "Fit$", "-fit", fit))
            own, theirs = pooled(goal, own_runs), pooled(goal, peer_runs)
            if theirs.error <= goal.error:
                break
        if not theirs.error <= 3 * goal.error:
            raise SystemExit(f"{peer.name} is off by {theirs.error} on {goal.problem[0]}, so it is no fair peer")
        yield (
            f"To the paper's error of {goal.error:.1e}: {goal.problem[0]}, d = {dim}",
            f"{own} ({text})",
            f"{NAMES[peer.name]} {theirs} ({iterations} iterations a step)",
            figure(theirs.seconds / own.seconds),
        )
        yield "… the fit alone", duration(median(fits)), "", figure(theirs.seconds / median(fits))
    yield from default_run(m)


def default_run(m: Machine) -> Iterator[Row]:
    cores = next(p.cores for p in ranked_peers(m, 10) if p.name == "torch")
    run = m.peer("torch", "solve", "bounded", 10, cores=cores)
    own, theirs = pooled(BOUNDED, ours(m, BOUNDED)), pooled(BOUNDED, [(run["value"], run["seconds"])])
    if not theirs.error < 0.02:
        raise SystemExit(f"PyTorch is off by {theirs.error}, so it is no fair peer")
    peer, ratio = f"PyTorch eager {duration(theirs.seconds)}", figure(theirs.seconds / own.seconds)
    yield "The default run on bounded, d = 10", duration(own.seconds), peer, ratio
    yield "… its error", f"{own.error:.1e}", f"{theirs.error:.1e}", figure(theirs.error / own.error)


def quantlib(m: Machine) -> Iterator[Row]:
    goal, tried = Goal(("max-call", "dim=5"), 26.156, 0.002 * 26.156), []  # the middle of the published interval
    settings, text = cheapest(m, goal, 9)
    for order, paths in ((2, 1 << 16), (3, 1 << 16), (3, 1 << 17), (4, 1 << 16), (4, 1 << 17)):
        peer_runs, own_runs = [], []
        for seed in SEEDS:
            run = m.peer("quantlib", order, paths, seed)
            peer_runs.append((run["value"], run["seconds"]))
            own_runs += ours(m, goal, *settings)
        own, theirs = pooled(goal, own_runs), pooled(goal, peer_runs)
        off = 100 * theirs.error / goal.exact
        tried.append(f"order {order}, {paths} paths: {off:.2f}% in {duration(theirs.seconds)}")
        if reached := theirs.error <= goal.error:
            break
    result = figure(theirs.seconds / own.seconds)
    yield (
        "max-call, d = 5, to 0.2%",
        f"{duration(own.seconds)}, off by {100 * own.error / goal.exact:.2f}% ({text})",
        "QuantLib " + "; ".join(tried),
        result if reached else f"not reached in {result} the time",
    )
