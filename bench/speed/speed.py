"""Measures dbdp beside its peers, and rewrites the tables of docs/performance.md."""

import argparse
import math
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from answer import quantlib, solve
from machine import CORES, ROOT, Machine, in_turns
from minibatch import minibatch
from rows import Row, at_least, at_most, duration


def inference(m: Machine) -> Iterator[Row]:
    m.train("bounded")
    model = m.folder / "model"

    def runtime(name: str, rows: int, times: str, cores: int) -> Callable[[], float]:
        return lambda: m.peer("onnxruntime", m.folder / name, rows, times, cores=cores)["seconds"]

    for label, name, rows, times, target in (
        ("one point", "Point/Eval", 1, "one", 5),
        ("100,000 points at one t", "Batch100000/OneTime", 100_000, "one", 2),
        ("100,000 points at mixed t", "Batch100000/MixedTimes", 100_000, "mixed", 2),
    ):
        ours = partial(m.seconds, "./inference", name + "$", "-model", model)
        seconds, *peers = in_turns(ours, *(runtime("model", rows, times, n) for n in CORES))
        peer = min(peers)
        theirs = f"ONNX Runtime {duration(peer)}"
        if rows == 1:
            theirs += f"; onnx-go {duration(m.seconds('./bench/speed/onnxgo', '.', '-model', model))}"
        yield f"Value and delta, d = 10, {label}", duration(seconds), theirs, *at_least(peer / seconds, target)
    t = 6180 / 10007  # the one point of these benchmarks, at the region's centre
    if not abs(m.peer("onnxruntime", model, 1, "one")["value"] - math.exp((1 - t) / 2) * math.cos(10)) < 1e-3:
        raise SystemExit("ONNX Runtime gives a wrong value")
    for steps in (20, 160):
        m.train("bounded", f"train.steps={steps}", "train.iterations=20", name=f"steps{steps}")
    for rows in (1, 10_000):
        few, many = in_turns(*(runtime(f"steps{n}", rows, "one", 1) for n in (20, 160)))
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
