"""Hold model.onnx to its test vectors in every runtime that docs/other-languages.md names.

Usage: python runtimes.py WEB_MJS MODEL_DIR...
"""

import base64
import csv
import json
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime
import openvino
import tract

Outputs = list[np.ndarray]
Model = Callable[[np.ndarray, np.ndarray], Outputs]

NUMBERS = ("u", "z", "delta")
FLAGS = ("exercise", "in_region")
LARGE_BATCH = 5000


def load_onnxruntime(path: Path) -> Model:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(str(path), options)
    return lambda t, x: list(session.run(None, {"t": t, "x": x}))


def load_openvino(path: Path) -> Model:
    settings = {"INFERENCE_PRECISION_HINT": "f32", "INFERENCE_NUM_THREADS": "1"}
    compiled = openvino.Core().compile_model(path, "CPU", settings)
    return lambda t, x: list(compiled({"t": t, "x": x}).to_tuple())


def load_tract(path: Path) -> Model:
    runnable = tract.onnx().load(path).into_model().into_runnable()
    return lambda t, x: [output.to_numpy() for output in runnable.run([t, x])]


def load_web(node: subprocess.Popen[str], path: Path) -> Model:
    def encode(array: np.ndarray) -> dict[str, object]:
        return {"shape": array.shape, "data": base64.b64encode(array.tobytes()).decode()}

    def run(t: np.ndarray, x: np.ndarray) -> Outputs:
        assert node.stdin and node.stdout
        print(json.dumps({"path": str(path), "t": encode(t), "x": encode(x)}), file=node.stdin, flush=True)
        reply = node.stdout.readline()
        assert reply, "node has stopped; its error is above"
        return [np.frombuffer(base64.b64decode(y["data"]), y["type"]).reshape(y["shape"]) for y in json.loads(reply)]

    return run


class Vectors:
    """The rows of test_vectors.csv."""

    def __init__(self, folder: Path) -> None:
        with (folder / "test_vectors.csv").open(newline="") as file:
            header, *rows = csv.reader(file)
        cells, names = np.array(rows), np.array([name.rstrip("0123456789") for name in header])
        self.t = cells[:, names == "t"][:, 0].astype(np.float32)
        self.x = cells[:, names == "x"].astype(np.float32)
        self.numbers = {name: cells[:, names == name].astype(float) for name in NUMBERS}
        self.tolerances = {name: cells[:, names == f"{name}_tolerance"].astype(float) for name in NUMBERS}
        self.flags = {name: cells[:, names == name][:, 0] == "true" for name in FLAGS}

    def compare(self, outputs: Outputs, rows: np.ndarray, batch: str) -> None:
        """Make sure that the outputs are the answers of these rows."""
        for name, got in zip(NUMBERS + FLAGS, outputs, strict=True):
            shape = self.x[rows].shape if name in ("z", "delta") else rows.shape
            assert got.shape == shape, f"in {batch}, {name} has the shape {got.shape}"
            assert got.dtype == (bool if name in FLAGS else np.float32), f"{name} has the type {got.dtype}"
            if name in FLAGS:
                right = got == self.flags[name][rows]
            else:
                want = self.numbers[name][rows]
                right = (abs(got.reshape(want.shape) - want) <= self.tolerances[name][rows]).all(axis=1)
            assert right.all(), f"in {batch}, {name} differs from the test vectors, in rows {np.unique(rows[~right])}"


def check(model: Model, vectors: Vectors) -> None:
    """Run the vectors in batches that the graph arranges in different ways."""
    every = np.arange(len(vectors.t))
    batches = {
        "the whole table": every,
        "a large batch": np.random.default_rng(1).choice(every, LARGE_BATCH),
        "a batch at one time": np.full(100, every[-1]),
        "a batch that is mostly at one time": np.concatenate([np.full(100, every[-1]), every]),
        "an empty batch": every[:0],
    } | {f"row {row} alone": every[row : row + 1] for row in every}
    for batch, rows in batches.items():
        vectors.compare(model(vectors.t[rows], vectors.x[rows]), rows, batch)

    bad = 7
    rows = np.concatenate([np.zeros(bad, dtype=int), every])
    t, x = vectors.t[rows], vectors.x[rows]
    t[:4] = np.nan, np.inf, -np.inf, -1
    x[4:bad, -1] = np.nan, np.inf, -np.inf
    outputs = model(t, x)
    assert not outputs[-1][:bad].any(), f"of the bad rows, in_region is {outputs[-1][:bad]}"
    vectors.compare([output[bad:] for output in outputs], every, "a batch with bad rows")


def main(web: str, folders: list[Path]) -> None:
    failures = 0
    with subprocess.Popen(["node", web], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:
        runtimes: dict[str, Callable[[Path], Model]] = {
            "ONNX Runtime": load_onnxruntime,
            "onnxruntime-web": partial(load_web, node),
            "OpenVINO": load_openvino,
            "tract": load_tract,
        }
        for folder in folders:
            vectors, passed = Vectors(folder), []
            for name, load in runtimes.items():
                try:
                    check(load(folder / "model.onnx"), vectors)
                    passed.append(name)
                except Exception as error:  # each runtime has errors of its own, and the rest should still be tried
                    print(f"{folder.name} fails in {name}: {error}", file=sys.stderr)
                    failures += 1
            print(f"{folder.name}: {len(vectors.t)} test vectors pass in {', '.join(passed) or 'no runtime'}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main(sys.argv[1], [Path(argument) for argument in sys.argv[2:]])
