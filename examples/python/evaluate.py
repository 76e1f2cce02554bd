"""Evaluate a dbdp model with ONNX Runtime, and prove the result on the model's test vectors.

pip install -r requirements.txt
python evaluate.py MODEL_DIR
"""

import csv
import sys
from pathlib import Path

import numpy as np
import onnxruntime


def main(folder: Path) -> None:
    session = onnxruntime.InferenceSession(str(folder / "model.onnx"))

    about = session.get_modelmeta().custom_metadata_map
    for note in about.get("dbdp.notes", "").splitlines():
        print(f"note: {note}", file=sys.stderr)
    if about.get("dbdp.failed") == "true":
        sys.exit("the model is marked failed; do not use it")
    if "dbdp.uncertainty" in about:
        print(f"the uncertainty of u(0, x0) is {float(about['dbdp.uncertainty']):.2g}")

    with (folder / "test_vectors.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))

    def cells(port: onnxruntime.NodeArg) -> np.ndarray:
        """Return the column of a port of shape [n], such as t, or for one of shape [n, d] those such as x1, x2, …"""
        if len(port.shape) == 1:
            return np.array([row[port.name] for row in rows])
        return np.array([[row[f"{port.name}{j + 1}"] for j in range(port.shape[1])] for row in rows])

    # The inputs are t, x, and then any memory and params that vary, all float32. Each row may have its own time.
    inputs = {port.name: cells(port).astype(np.float32) for port in session.get_inputs()}
    ports = session.get_outputs()
    out = dict(zip((port.name for port in ports), session.run(None, inputs), strict=True))
    print(
        f"at t = {inputs['t'][0]}, x = {inputs['x'][0]}: u = {out['u'][0]:.6g},",
        f"delta = {out['delta'][0]}, exercise = {out['exercise'][0]}",
    )

    # The flags are exercise, in_region and any take_NAME. The numbers are u, z, delta and any d_NAME.
    for port in ports:
        if port.type == "tensor(bool)":
            right = out[port.name] == (cells(port) == "true")
        else:
            tolerance = np.array([[float(row[f"{port.name}_tolerance"])] for row in rows])
            right = abs(out[port.name] - cells(port).astype(float)).reshape(len(rows), -1) <= tolerance
        if not right.all():
            sys.exit(f"{port.name} differs from the test vectors")
    print(f"{len(rows)} test vectors match")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python evaluate.py MODEL_DIR")
    main(Path(sys.argv[1]))
