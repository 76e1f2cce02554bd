"""Measures dbdp beside its peers, and rewrites the tables of docs/performance.md."""

import argparse
import functools
import math
import re
import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from machine import CORES, ROOT, Machine

Row = tuple[str, str, str, str, str]  # the measure, dbdp, the peer, the result, the target
NAMES = {"torch": "PyTorch eager", "torch --compile": "torch.compile", "jax": "JAX", "jax --rbg": "JAX with rbg"}
EXACT = {10: -1.3833951, 50: 1.5909600}


def duration(seconds: float) -> str:
    unit, size = ("s", 1.0) if seconds >= 0.1 else ("ms", 1e-3) if seconds >= 1e-4 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def at_least(value: float, target: float, unit: str = "×") -> tuple[str, str]:
    return f"{value:.3g}{unit}", f"≥ {target:g}{unit}" + ("" if value >= target else " **missed**")


def at_most(value: float, target: float, unit: str = "×") -> tuple[str, str]:
    return f"{value:.3g}{unit}", f"≤ {target:g}{unit}" + ("" if value <= target else " **missed**")


@functools.cache
def peer_minibatches(m: Machine, dim: int) -> list[tuple[float, str, int, float]]:
    """Return each peer's seconds, name, best number of cores and compile time, fastest first."""
    best = []
    for name in NAMES:
        runs = {
            n: m.peer(name, "minibatch", "bounded", dim, "--iterations", 2000 // (dim + 10), cores=n) for n in CORES
        }
        cores = min(runs, key=lambda n: runs[n]["seconds"])
        best.append((runs[cores]["seconds"], name, cores, runs[cores]["compile"]))
    return sorted(best)


def minibatch(m: Machine) -> Iterator[Row]:
    peak = m.peak()
    for dim in (1, 10, 50, 100):
        ours = m.benchmark("./train", f"Minibatch/d={dim}$")
        one, two = (ours[f"Minibatch/d={dim}/threads={n}"] for n in CORES)
        seconds, peers = min(one["ns/op"], two["ns/op"]) / 1e9, peer_minibatches(m, dim)
        listed = "; ".join(
            f"{NAMES[name]} {duration(s)}" + ("" if name == "torch" else f" (+{build:.1f} s to compile)")
            for s, name, _, build in peers
        )
        yield (
            f"Minibatch, d = {dim}",
            duration(seconds),
            listed,
            *at_least(peers[0][0] / seconds, 5 if dim <= 10 else 3),
        )
        if dim in (10, 50):
            gorgonia = f"gorgonia {duration(one['x-gorgonia'] * one['ns/op'] / 1e9)}"
            yield "… on one thread", duration(one["ns/op"] / 1e9), gorgonia, *at_least(one["x-gorgonia"], 10)
            for name, timing in m.benchmark("./train", f"InstructionSets/avx2/d={dim}$").items():
                slower = f"{timing['ns/op'] / one['ns/op']:.2g}× the time"
                yield (
                    f"… on one thread, {name.split('/')[1].upper()} only",
                    duration(timing["ns/op"] / 1e9),
                    "",
                    slower,
                    "",
                )
        if dim >= 10:
            yield (
                "… two threads against one",
                duration(two["ns/op"] / 1e9),
                "",
                *at_least(one["ns/op"] / two["ns/op"], 1.7),
            )
        if dim >= 50:
            # Products alone: U, Z and the frozen U forward; U and Z back to their weights and hidden layers.
            w = dim + 10
            u, z = dim * w + w * w + w, 2 * dim * w + w * w
            rate = 2 * 1000 * (u + 3 * (u + z) - 2 * dim * w) / one["ns/op"]
            yield (
                "… share of one core's FMA peak",
                f"{rate:.0f} GFLOP/s",
                f"{peak:.0f} GFLOP/s",
                *at_least(100 * rate / peak, 55, "%"),
            )


def ours_over_seeds(m: Machine, exact: float, problem: str, *settings: str) -> tuple[float, float]:
    """Return the RMS error and the median seconds of whole runs of the command."""
    runs = [m.train(problem, *settings, f"train.seed={seed}") for seed in (1, 2, 3, 4, 5)]
    return math.sqrt(statistics.fmean((value - exact) ** 2 for value, _ in runs)), statistics.median(
        r.seconds for _, r in runs
    )


def cheapest(m: Machine, exact: float, error: float, problem: str, setting: str, steps: int) -> tuple[float, str]:
    """Double auto's iterations until it is within the error, and return the seconds and a description."""
    for iterations in (10, 20, 40, 80, 160, 320, 640):
        sizes = f"train.steps={steps}", f"train.iterations={iterations}", f"train.first_iterations={4 * iterations}"
        got, seconds = ours_over_seeds(m, exact, problem, setting, *sizes)
        if got <= error:
            return seconds, f"{duration(seconds)}, off by {got:.1e} ({steps} steps of {iterations} iterations)"
    return math.inf, "not reached"


def solve(m: Machine) -> Iterator[Row]:
    for problem, dim, setting, exact, error, steps, own_steps in (
        ("bounded", 10, "dim=10", EXACT[10], 6.3e-3, 120, 6),
        ("bounded", 50, "dim=50", EXACT[50], 6.3e-3, 120, 6),
        ("geometric-put", 10, "exercise.dates=20", 0.127931, 3.8e-4, 20, 20),
    ):
        _, name, cores, _ = peer_minibatches(m, dim)[0]
        for iterations in (100,) if problem == "bounded" else (100, 300, 1000):
            peer = m.peer(name, "solve", problem, dim, "--steps", steps, "--iterations", iterations, cores=cores)
            if abs(peer["value"] - exact) <= error:
                break
        if not abs(peer["value"] - exact) <= 3 * error:
            raise SystemExit(f"{name} gives {peer['value']} for {exact}, so it is no fair peer")
        seconds, ours = cheapest(m, exact, error, problem, setting, own_steps)
        theirs = f"{NAMES[name]} {duration(peer['seconds'])}, off by {abs(peer['value'] - exact):.1e}"
        theirs += f" ({iterations} iterations a step)"
        yield (
            f"To the paper's error of {error:.1e}: {problem}, d = {dim}",
            ours,
            theirs,
            *at_least(peer["seconds"] / seconds, 30),
        )

    cores = next(n for _, name, n, _ in peer_minibatches(m, 10) if name == "torch")
    peer = m.peer("torch", "solve", "bounded", 10, cores=cores)
    (error, seconds), theirs_error = ours_over_seeds(m, EXACT[10], "bounded"), abs(peer["value"] - EXACT[10])
    if not theirs_error < 0.02:
        raise SystemExit(f"PyTorch is off by {theirs_error}, so it is no fair peer")
    theirs = f"PyTorch eager {duration(peer['seconds'])}"
    yield "The default run on bounded, d = 10", duration(seconds), theirs, *at_least(peer["seconds"] / seconds, 5)
    yield "… its error", f"{error:.1e}", f"{theirs_error:.1e}", *at_least(theirs_error / error, 10)


def quantlib(m: Machine) -> Iterator[Row]:
    exact, error, tried = 26.156, 0.002 * 26.156, []  # the middle of the published interval
    seconds, ours = cheapest(m, exact, error, "max-call", "dim=5", 9)
    for order, paths in ((2, 1 << 16), (3, 1 << 16), (4, 1 << 17)):
        peer = m.peer("quantlib", order, paths)
        tried.append(
            f"order {order}, {paths} paths: {100 * (peer['value'] / exact - 1):+.2f}% in {duration(peer['seconds'])}"
        )
        if reached := abs(peer["value"] - exact) <= error:
            break
    result, target = at_least(peer["seconds"] / seconds, 10)
    yield (
        "max-call, d = 5, to 0.2%",
        ours,
        "QuantLib " + "; ".join(tried),
        result if reached else f"not reached in {result} the time",
        target,
    )


def inference(m: Machine) -> Iterator[Row]:
    m.train("bounded")
    model = m.folder / "model"
    ours = m.benchmark("./inference", "Point/Eval", "-model", model) | m.benchmark(
        "./inference", "Batch", "-model", model
    )
    for label, name, rows, times, target in (
        ("one point", "Point/Eval", 1, "one", 5),
        ("100,000 points at one t", "Batch100000/OneTime", 100_000, "one", 2),
        ("100,000 points at mixed t", "Batch100000/MixedTimes", 100_000, "mixed", 2),
    ):
        seconds = ours[name]["ns/op"] / 1e9
        peer = min(m.peer("onnxruntime", model, rows, times, cores=n)["seconds"] for n in CORES)
        theirs = f"ONNX Runtime {duration(peer)}"
        if rows == 1:
            onnx_go = m.benchmark("./bench/speed/onnxgo", ".", "-model", model)["OnnxGo"]
            theirs += f"; onnx-go {duration(onnx_go['ns/op'] / 1e9)}"
        yield f"Value and delta, d = 10, {label}", duration(seconds), theirs, *at_least(peer / seconds, target)
    t = 6180 / 10007  # the one point of these benchmarks, at the region's centre
    if not abs(m.peer("onnxruntime", model, 1, "one")["value"] - math.exp((1 - t) / 2) * math.cos(10)) < 1e-3:
        raise SystemExit("ONNX Runtime gives a wrong value")
    for steps in (20, 160):
        m.train("bounded", f"train.steps={steps}", "train.iterations=20", name=f"steps{steps}")
    for rows in (1, 10_000):
        few, many = (m.peer("onnxruntime", m.folder / f"steps{n}", rows, "one", cores=1)["seconds"] for n in (20, 160))
        yield (
            f"`model.onnx`, 160 steps against 20, {rows} at one t",
            duration(many),
            duration(few),
            *at_most(many / few, 1.3),
        )


def scaling(m: Machine) -> Iterator[Row]:
    euler = "dynamics.drift=-0.1*x"
    for scheme, sizes in (("auto", ()), ("dbdp1", ("train.iterations=10", "train.first_iterations=10"))):
        _, run = m.train("bounded", "dim=100", euler, "train.steps=120", f"train.scheme={scheme}", *sizes)
        yield f"Peak memory, {scheme}, Euler, d = 100, 120 steps", "", "", *at_most(run.mebibytes, 1024, " MiB")
    for label, settings in (("exact", ()), ("Euler", (euler,))):
        sizes = ("train.iterations=100", "train.first_iterations=100")
        few, many = (m.train("bounded", *settings, *sizes, f"train.steps={n}")[1].seconds for n in (20, 200))
        yield f"200 steps against 20, {label} paths", duration(many), duration(few), *at_most(many / few, 12)
    runs = []
    for paths in (4_000, 40_000):  # of 51 rows each
        m.run(m.dbdp, "simulate", "bounded", "--paths", paths, "-o", m.folder / "points.arrow")
        runs.append(
            m.run(m.dbdp, "eval", m.folder / "model", m.folder / "points.arrow", "-o", m.folder / f"out{paths}.arrow")
        )
    small, large = runs
    yield (
        "`eval`, 2 million rows against 200,000",
        duration(large.seconds),
        duration(small.seconds),
        *at_most(large.seconds / small.seconds, 12),
    )
    yield (
        "… peak memory",
        f"{large.mebibytes:.0f} MiB",
        f"{small.mebibytes:.0f} MiB",
        *at_most(large.mebibytes / small.mebibytes, 1.25),
    )


SECTIONS: dict[str, Callable[[Machine], Iterator[Row]]] = {
    f.__name__: f for f in (minibatch, solve, quantlib, inference, scaling)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="any of " + ", ".join(SECTIONS))
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"{', '.join(unknown)} is not a section; use {', '.join(SECTIONS)}")
    page = ROOT / "docs" / "performance.md"
    with tempfile.TemporaryDirectory() as folder:
        machine = Machine(Path(folder))
        for name in names:
            table = "| Measure | dbdp | Against | Result | Target |\n|---|---|---|---|---|\n"
            table += "".join(f"| {' | '.join(row)} |\n" for row in SECTIONS[name](machine))
            print(table, flush=True)
            marks = f"<!-- table: {name} -->\n", "<!-- end -->"
            page.write_text(re.sub(".*?".join(marks), table.join(marks), page.read_text(), count=1, flags=re.S))


if __name__ == "__main__":
    main()
