"""Trains models through the command line, and measures them against exact tables across their regions.

An error is the root mean square over a table's rows, relative to that of the truth. Several programs take turns.
"""

import argparse
import json
import os
import re
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import assets
import numpy as np
import varying
from table import Array, Case, Columns, read, write

CASES = varying.CASES | assets.CASES
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "dbdp-bench" / "tables"


def exact_table(name: str, case: Case) -> Path:
    path = CACHE / f"{name}.csv"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        write(path, case.exact())
    return path


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def errors(table: Columns, rows: Array) -> dict[str, float]:
    """Has one figure for each output, of which a vector's columns count together."""
    groups: dict[str, list[str]] = {}
    for column in table:
        if column.startswith("true_"):
            groups.setdefault(column[5:].rstrip("0123456789"), []).append(column[5:])
    if "d_xi" in groups:  # the second coordinate is a variance, whose slope would swamp the spot's
        groups |= {"delta": ["delta1"], "d_variance": ["delta2"]}
    found = {}
    for name, columns in groups.items():
        got, true = (np.array([table[prefix + column][rows] for column in columns]) for prefix in ("", "true_"))
        found[name] = float(np.linalg.norm(got - true) / np.linalg.norm(true))
    return found


def measure(program: str, name: str, seed: int, flags: list[str], keep: Path | None) -> dict[str, object]:
    case = CASES[name]
    points = exact_table(name, case)
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        problem, model, priced = case.problem, folder / "model", Path(scratch, "priced.csv")
        shutil.copy(points, folder)
        if not isinstance(problem, Path):
            problem = folder / (name + ".yaml")
            problem.write_text(json.dumps(case.problem))
        start = children_seconds()
        command = [program, "train", str(problem), "-o", str(model), "--seed", str(seed), "--threads", "1", "--json"]
        command.append("--force")
        trained = subprocess.run(command + flags, capture_output=True, text=True)
        seconds = children_seconds() - start
        if not model.exists():
            raise SystemExit(trained.stderr)
        greeks = ["--greeks"] if "true_theta" in read(points) else []
        subprocess.run([program, "eval", model, points, "-o", priced, *greeks], check=True, capture_output=True)
        table = read(priced)
    result: dict[str, object] = {"case": name, "seed": seed, "seconds": round(seconds, 1)}
    result |= {"steps": json.loads(trained.stdout)["steps"], "failed": trained.returncode != 0}
    if case.by_time:
        return result | {"errors": {f"t={t:g}": errors(table, table["t"] == t) for t in np.unique(table["t"])}}
    misses = np.abs(table["u"] - table["true_u"])
    result |= {"absolute": float(np.sqrt(np.mean(misses**2))), "worst": float(misses.max())}
    return result | {"errors": {"all": errors(table, table["t"] >= 0)}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", help="a regular expression for the names of the cases: " + ", ".join(CASES))
    parser.add_argument("--programs", nargs="+", default=["dbdp"], help="the builds of dbdp to compare")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--flags", default="", help="for train, as in --flags='--effort high'")
    parser.add_argument("--keep", type=Path, help="a folder for the problems, their tables and the last model")
    args = parser.parse_args()
    for seed in args.seeds:
        for name in filter(re.compile(args.cases).fullmatch, CASES):
            for program in args.programs:
                result = measure(program, name, seed, args.flags.split(), args.keep)
                print(json.dumps({"program": Path(program).name, "flags": args.flags} | result), flush=True)


if __name__ == "__main__":
    main()
