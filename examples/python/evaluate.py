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
    dim = session.get_inputs()[1].shape[1]

    about = session.get_modelmeta().custom_metadata_map
    for note in about.get("dbdp.notes", "").splitlines():
        print(f"note: {note}", file=sys.stderr)
    if about.get("dbdp.failed") == "true":
        sys.exit("the model is marked failed; do not use it")
    if "dbdp.uncertainty" in about:
        print(f"the uncertainty of u(0, x0) is {float(about['dbdp.uncertainty']):.2g}")

    with (folder / "test_vectors.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))

    def columns(*names: str) -> np.ndarray:
        return np.array([[row[name] for name in names] for row in rows], dtype=np.float32)

    def vector(name: str) -> np.ndarray:
        return columns(*(f"{name}{j + 1}" for j in range(dim)))

    # t is [n] and x is [n, dim], both float32. Each row may have its own time.
    t, x = columns("t")[:, 0], vector("x")
    # A contract's memory comes after them: an input of shape [n] for each name.
    memory = {port.name: columns(port.name)[:, 0] for port in session.get_inputs()[2:]}
    u, z, delta, *flags = session.run(None, {"t": t, "x": x, **memory})
    exercise = flags[0]
    print(f"at t = {t[0]}, x = {x[0]}: u = {u[0]:.6g}, delta = {delta[0]}, exercise = {exercise[0]}")

    for name, got, want in ("u", u[:, None], columns("u")), ("z", z, vector("z")), ("delta", delta, vector("delta")):
        if not np.all(abs(got - want) <= columns(f"{name}_tolerance")):
            sys.exit(f"{name} differs from the test vectors")
    # The flags are exercise, in_region, and take_NAME for each named choice.
    for port, got in zip(session.get_outputs()[3:], flags, strict=True):
        if list(got) != [row[port.name] == "true" for row in rows]:
            sys.exit(f"{port.name} differs from the test vectors")
    print(f"{len(rows)} test vectors match")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python evaluate.py MODEL_DIR")
    main(Path(sys.argv[1]))
