"""Read what each ONNX file says of itself with the onnx package, and compare it with the manifest.

Usage: python metadata.py MODEL_DIR...
"""

import json
import sys
from pathlib import Path

import onnx


def entries(model: onnx.ModelProto) -> dict[str, str]:
    return {entry.key: entry.value for entry in model.metadata_props}


def check(folder: Path) -> None:
    manifest = json.loads((folder / "manifest.json").read_text())
    files = {name: onnx.load(folder / name) for name in manifest["files"] if name.endswith(".onnx")}
    for name, file in files.items():
        for port in (*file.graph.input, *file.graph.output):
            assert port.doc_string, f"{name} does not describe {port.name}"

    model = files["model.onnx"]
    about = entries(model)
    assert about["dbdp.problem"] == manifest["problem"]["name"]
    assert float(about["dbdp.maturity"]) == manifest["problem"]["maturity"]
    assert json.loads(about["dbdp.region"]) == manifest["region"]
    assert about["dbdp.version"] == model.producer_version == manifest["dbdp_version"]
    for key in ("names", "memory", "vary"):
        assert json.loads(about.get(f"dbdp.{key}", "null")) == manifest.get(key), key
    for i, time in enumerate(manifest["times"][:-1]):
        for output in "uz":
            assert float(entries(files[f"steps/{output}_{i:04}.onnx"])["dbdp.time"]) == time


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        check(Path(argument))
    print(f"{len(sys.argv) - 1} models describe themselves as their manifests do")
