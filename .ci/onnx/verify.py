"""Hold model directories to the ONNX standard, and to what docs/model-format.md promises of them."""

import hashlib
import json
import sys
from pathlib import Path

import numpy as np
import onnx
import onnxruntime as ort

Outputs = list[np.ndarray]


def session(path: Path, optimise: bool = True) -> ort.InferenceSession:
    options = ort.SessionOptions()
    options.intra_op_num_threads = 1
    if not optimise:
        options.graph_optimization_level = ort.GraphOptimizationLevel.ORT_DISABLE_ALL
    return ort.InferenceSession(str(path), options)


def run(model: ort.InferenceSession, t: np.ndarray, x: np.ndarray) -> Outputs:
    return list(model.run(None, {"t": t.astype(np.float32), "x": x.astype(np.float32)}))


def assert_same(got: Outputs, want: Outputs, what: str) -> None:
    for a, b in zip(got, want, strict=True):
        assert a.shape == b.shape and a.dtype == b.dtype, what
        size = np.abs(b.astype(float)).max(initial=0)
        np.testing.assert_allclose(a.astype(float), b, rtol=0, atol=1e-4 * size, equal_nan=False, err_msg=what)


def check_files(folder: Path, checksums: dict[str, str]) -> None:
    for name, checksum in checksums.items():
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == checksum, name
        if name.endswith(".onnx"):
            model = onnx.load(folder / name)
            onnx.checker.check_model(model, full_check=True)
            assert model.ir_version == 7 and [(o.domain, o.version) for o in model.opset_import] == [("", 13)], name
            assert not {node.op_type for node in model.graph.node} & {"Loop", "Scan", "If"}, name


def check_batches(path: Path, times: np.ndarray, x: np.ndarray) -> None:
    """A row's result depends neither on the other rows nor on the runtime's optimiser."""
    model, n, maturity = session(path), len(x), times[-1]
    t = maturity * np.random.default_rng(2).random(n) ** 3  # some steps get many rows, and some none
    t[::5] = np.resize(times[::-1], len(t[::5]))
    want = run(model, t, x)
    assert_same(run(session(path, optimise=False), t, x), want, "unoptimised")

    alone = [run(model, t[i : i + 1], x[i : i + 1]) for i in range(n)]
    assert_same([np.concatenate(parts) for parts in zip(*alone, strict=True)], want, "row by row")
    assert_same(run(model, t[:0], x[:0]), [y[:0] for y in want], "no rows")

    bad_t, bad_x = t.copy(), x.copy()
    bad_t[:5] = np.nan, np.inf, -np.inf, -1e-3 * maturity, 1.001 * maturity
    bad_x[5:8, -1] = np.nan, np.inf, -np.inf
    got = run(model, bad_t, bad_x)
    assert not got[4][:8].any(), "a bad row is in the region"
    assert_same([y[8:] for y in got], [y[8:] for y in want], "beside bad rows")


def check_steps(folder: Path, times: np.ndarray, x: np.ndarray, european: bool) -> None:
    """The step files are the surface at their times, but for the obstacle and the limits."""
    model = session(folder / "model.onnx")
    for i, t in enumerate(times[:-1]):
        u, z, delta, *_ = run(model, np.full(len(x), t), x)
        step_u, step_z = (
            session(folder / f"steps/{name}_{i:04}.onnx").run(None, {"x": x.astype(np.float32)})[0] for name in "uz"
        )
        assert step_u.shape == (len(x), 1) and step_z.shape == x.shape and np.isfinite(step_z).all()

        # A limit is one number for all the points of a time, and delta is 0 where it binds.
        held, flat = step_u[:, 0], ~delta.any(axis=1)
        raised, lowered = flat & (held < u), flat & (held > u)
        limited = np.clip(held, u[raised].max(initial=-np.inf), u[lowered].min(initial=np.inf))
        if european:
            assert_same([limited, np.where((raised | lowered)[:, None], 0, step_z)], [u, z], f"step {i}")
        else:
            assert (u >= np.minimum(held, limited) - 1e-4 * np.abs(u).max()).all(), f"step {i}"


def main(folder: Path) -> None:
    manifest = json.loads((folder / "manifest.json").read_text())
    times, region = np.array(manifest["times"]), manifest["region"]
    x = np.random.default_rng(1).uniform(region["low"], region["high"], (150, manifest["dim"]))
    check_files(folder, manifest["files"])
    check_batches(folder / "model.onnx", times, x)
    check_steps(folder, times, x, "exercise" not in manifest["problem"])


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        print("verifying", Path(argument).name)
        main(Path(argument))
