"""Runs programs on a chosen number of cores, one at a time."""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
CORES = (1, 2)
ROUNDS = 9
SEEDS = (1, 2, 3)  # that are reported
TUNING_SEED = 0  # on which a peer's settings are chosen


def in_turns(*measures: Callable[[], float], rounds: int = ROUNDS) -> list[float]:
    """Return the median of each measure. They take turns, since a shared machine's speed drifts."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(samples) for samples in zip(*taken, strict=True)]


@dataclass
class Run:
    output: str
    seconds: float
    mebibytes: float  # peak resident memory
    cpu_seconds: float


class Machine:
    """Keeps the binaries and the models of one benchmark in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.dbdp = folder / "dbdp"
        self.run("go", "build", "-o", self.dbdp, "./cmd/dbdp")

    def run(self, *command: object, cores: int = 2) -> Run:
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
            start = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=ROOT,
                stdout=out,
                stderr=err,
                preexec_fn=lambda: os.sched_setaffinity(0, allowed),
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - start, status
            out.seek(0)
            err.seek(0)
            if status:
                sys.exit(f"{' '.join(map(str, command))} failed:\n{out.read()}{err.read()}")
            return Run(out.read(), seconds, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)

    def peer(self, name: str, *args: object, cores: int = 2) -> dict[str, float]:
        """Run a peer such as "torch --compile"."""
        script, *flags = name.split()
        result: dict[str, float] = json.loads(
            self.run(sys.executable, HERE / f"peer_{script}.py", *args, *flags, cores=cores).output
        )
        print(f"  {name} {' '.join(map(str, args))} on {cores}: {result}", file=sys.stderr)
        return result

    def train(self, problem: str, *settings: str, name: str = "model", cores: int = 2) -> tuple[float, Run]:
        """Run dbdp train, export included, and return the value."""
        sets = [word for setting in settings for word in ("--set", setting)]
        shutil.rmtree(self.folder / name, ignore_errors=True)
        run = self.run(self.dbdp, "train", problem, "-o", self.folder / name, "--json", *sets, cores=cores)
        return json.loads(run.output)["value"], run

    def benchmark(self, package: str, pattern: str, *flags: object) -> dict[str, dict[str, float]]:
        """Run Go benchmarks, and return each metric by benchmark and unit."""
        binary = self.folder / (Path(package).name + ".test")
        if not binary.exists():
            self.run("go", "test", "-c", "-o", binary, package)
        output = self.run(binary, "-test.run=^$", f"-test.bench={pattern}", "-test.benchtime=0.3s", *flags).output
        return {
            name: {unit: float(value) for value, unit in re.findall(r"(\S+) (\S+)", figures)}
            for name, figures in re.findall(r"^Benchmark(\S+?)(?:-\d+)?\s+\d+\s+(.*)$", output, re.M)
        }

    def seconds(self, package: str, pattern: str, *flags: object) -> float:
        """Return the time of the one Go benchmark that the pattern matches."""
        (metrics,) = self.benchmark(package, pattern, *flags).values()
        return metrics["ns/op"] / 1e9

    def peak(self) -> float:
        """Return one core's FMA peak in GFLOP/s."""
        self.run("cc", "-O2", "-march=native", "-ffp-contract=fast", "-o", self.folder / "peak", HERE / "peak.c")
        return float(self.run(self.folder / "peak", cores=1).output)
