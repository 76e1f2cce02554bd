"""Measures dbdp beside its peers, and rewrites the tables of docs/performance.md."""

import argparse
import math
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from answer import quantlib, solve, stopping
from hedges import hedges
from machine import CORES, ROOT, Machine, in_turns
from markets import markets
from minibatch import minibatch
from rows import Row, duration, figure


def inference(m: Machine) -> Iterator[Row]:
    m.train("bounded")
    model = m.folder / "model"

    def runtime(name: str, rows: int, times: str, cores: int) -> Callable[[], float]:
        return lambda: m.peer("onnxruntime", m.folder / name, rows, times, cores=cores)["seconds"]

    for label, name, rows, times in (
        ("one point", "Point/Eval", 1, "one"),
        ("100,000 points at one t", "Batch100000/OneTime", 100_000, "one"),
        ("100,000 points at mixed t", "Batch100000/MixedTimes", 100_000, "mixed"),
    ):
        ours = partial(m.seconds, "./inference", name + "$", "-model", model)
        seconds, *peers = in_turns(ours, *(runtime("model", rows, times, n) for n in CORES))
        peer = min(peers)
        theirs = f"ONNX Runtime {duration(peer)}"
        if rows == 1:
            theirs += f"; onnx-go {duration(m.seconds('./bench/speed/onnxgo', '.', '-model', model))}"
        yield f"Value and delta, d = 10, {label}", duration(seconds), theirs, figure(peer / seconds)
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
            figure(many / few),
        )


def scaling(m: Machine) -> Iterator[Row]:
    linear = "dynamics.drift=-0.1*x"
    for scheme, sizes in (("auto", ()), ("dbdp1", ("train.iterations=10", "train.first_iterations=10"))):
        _, run = m.train("bounded", "dim=100", linear, "train.steps=120", f"train.scheme={scheme}", *sizes)
        yield f"Peak memory, {scheme}, linear drift, d = 100, 120 steps", "", "", figure(run.mebibytes, " MiB")
    for label, settings in (("constant", ()), ("linear", (linear,))):
        sizes = ("train.iterations=100", "train.first_iterations=100")
        few, many = (m.train("bounded", *settings, *sizes, f"train.steps={n}")[1].seconds for n in (20, 200))
        yield f"200 steps against 20, {label} drift", duration(many), duration(few), figure(many / few)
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
        figure(large.seconds / small.seconds),
    )
    yield (
        "… peak memory",
        f"{large.mebibytes:.0f} MiB",
        f"{small.mebibytes:.0f} MiB",
        figure(large.mebibytes / small.mebibytes),
    )


SECTIONS: dict[str, Callable[[Machine], Iterator[Row]]] = {
    f.__name__: f for f in (solve, stopping, quantlib, hedges, markets, minibatch, inference, scaling)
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
            table = "| Measure | dbdp | Against | Result |\n|---|---|---|---|\n"
            table += "".join(f"| {' | '.join(row)} |\n" for row in SECTIONS[name](machine))
            print(table, flush=True)
            marks = f"<!-- table: {name} -->\n", "<!-- end -->"
            page.write_text(re.sub(".*?".join(marks), table.join(marks), page.read_text(), count=1, flags=re.S))


if __name__ == "__main__":
    main()
