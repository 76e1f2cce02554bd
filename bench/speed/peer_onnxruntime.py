"""Times value and delta from model.onnx in ONNX Runtime: DIR, the number of rows, then one or mixed times."""

import json
import os
import statistics
import sys
import timeit
from pathlib import Path

import numpy as np
import onnxruntime as ort


def main() -> None:
    folder, rows, mixed = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "mixed"
    manifest = json.loads((folder / "manifest.json").read_text())
    options = ort.SessionOptions()
    options.intra_op_num_threads = len(os.sched_getaffinity(0))
    session = ort.InferenceSession(str(folder / "model.onnx"), options)

    # The points of package inference's benchmarks.
    index = np.arange(rows)
    times = manifest["times"][-1] * ((index * mixed + 1) * 6180 % 10007) / 10007
    low, high = (np.array(manifest["region"][side]) for side in ("low", "high"))
    feed = {"t": times.astype(np.float32), "x": (low + np.outer((index + 0.5) / rows, high - low)).astype(np.float32)}
    number = max(1000 // rows, 1)
    seconds = timeit.repeat(lambda: session.run(["u", "delta"], feed), number=number, repeat=8)[1:]
    print(json.dumps({"seconds": statistics.median(seconds) / number, "value": float(session.run(["u"], feed)[0][0])}))


if __name__ == "__main__":
    main()
