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
import onnx
import onnxruntime
import openvino
import tract

Inputs = dict[str, np.ndarray]  # in the graph's order
Outputs = list[np.ndarray]
Model = Callable[[Inputs], Outputs]

LARGE_BATCH = 5000


def load_onnxruntime(path: Path) -> Model:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(str(path), options)
    return lambda inputs: list(session.run(None, inputs))


def load_openvino(path: Path) -> Model:
    settings = {"INFERENCE_PRECISION_HINT": "f32", "INFERENCE_NUM_THREADS": "1"}
    compiled = openvino.Core().compile_model(path, "CPU", settings)
    return lambda inputs: list(compiled(inputs).to_tuple())


def load_tract(path: Path) -> Model:
    runnable = tract.onnx().load(path).into_model().into_runnable()
    return lambda inputs: [output.to_numpy() for output in runnable.run(list(inputs.values()))]


def load_web(node: subprocess.Popen[str], path: Path) -> Model:
    def encode(array: np.ndarray) -> dict[str, object]:
        return {"shape": array.shape, "data": base64.b64encode(array.tobytes()).decode()}

    def run(inputs: Inputs) -> Outputs:
        assert node.stdin and node.stdout
        request = {"path": str(path), "inputs": {name: encode(array) for name, array in inputs.items()}}
        print(json.dumps(request), file=node.stdin, flush=True)
        reply = node.stdout.readline()
        assert reply, "node has stopped; its error is above"
        return [np.frombuffer(base64.b64decode(y["data"]), y["type"]).reshape(y["shape"]) for y in json.loads(reply)]

    return run


class Vectors:
    """The rows of test_vectors.csv."""

    def __init__(self, folder: Path) -> None:
        with (folder / "test_vectors.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))

        def cells(port: onnx.ValueInfoProto) -> np.ndarray:
            if port.name in rows[0]:
                return np.array([row[port.name] for row in rows])
            width = port.type.tensor_type.shape.dim[1].dim_value
            return np.array([[row[f"{port.name}{j + 1}"] for j in range(width)] for row in rows])

        graph = onnx.load(folder / "model.onnx").graph
        self.count = len(rows)
        self.inputs = {port.name: cells(port).astype(np.float32) for port in graph.input}
        self.outputs = {port.name: cells(port) for port in graph.output}
        self.tolerances = {  # a flag has none
            name: np.array([[float(row[f"{name}_tolerance"])] for row in rows])
            for name in self.outputs
            if f"{name}_tolerance" in rows[0]
        }

    def at(self, rows: np.ndarray) -> Inputs:
        return {name: values[rows] for name, values in self.inputs.items()}

    def compare(self, outputs: Outputs, rows: np.ndarray, batch: str) -> None:
        """Make sure that the outputs are the answers of these rows."""
        for (name, cells), got in zip(self.outputs.items(), outputs, strict=True):
            assert got.shape == cells[rows].shape, f"in {batch}, {name} has the shape {got.shape}"
            assert got.dtype == (np.float32 if name in self.tolerances else bool), f"{name} has the type {got.dtype}"
            if name in self.tolerances:
                misses = abs(got - cells.astype(float)[rows]).reshape(len(rows), cells.size // self.count)
                right = (misses <= self.tolerances[name][rows]).all(axis=1)
            else:
                right = got == (cells[rows] == "true")
            assert right.all(), f"in {batch}, {name} differs from the test vectors, in rows {np.unique(rows[~right])}"


def check(model: Model, vectors: Vectors) -> None:
    """Run the vectors in batches that the graph arranges in different ways."""
    every = np.arange(vectors.count)
    batches = {
        "the whole table": every,
        "a large batch": np.random.default_rng(1).choice(every, LARGE_BATCH),
        "a batch at one time": np.full(100, every[-1]),
        "a batch that is mostly at one time": np.concatenate([np.full(100, every[-1]), every]),
        "an empty batch": every[:0],
    } | {f"row {row} alone": every[row : row + 1] for row in every}
    for batch, rows in batches.items():
        vectors.compare(model(vectors.at(rows)), rows, batch)

    bad = 7
    rows = np.concatenate([np.zeros(bad, dtype=int), every])
    inputs = vectors.at(rows)
    inputs["t"][:4] = np.nan, np.inf, -np.inf, -1
    last = list(inputs.values())[-1]  # x, or a memory or a param
    last.reshape(len(rows), -1)[4:bad, -1] = np.nan, np.inf, -np.inf
    outputs = model(inputs)
    in_region = outputs[list(vectors.outputs).index("in_region")][:bad]
    assert not in_region.any(), f"of the bad rows, in_region is {in_region}"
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
            print(f"{folder.name}: {vectors.count} test vectors pass in {', '.join(passed) or 'no runtime'}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main(sys.argv[1], [Path(argument) for argument in sys.argv[2:]])
