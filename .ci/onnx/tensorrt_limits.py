"""Hold model.onnx to the operators, types and restrictions that TensorRT documents. It needs a GPU to run.

The source is docs/operators.md of onnx-tensorrt, for TensorRT 10.15. Only what dbdp writes is listed here.
Usage: python tensorrt_limits.py MODEL_DIR...
"""

import sys
from pathlib import Path

import onnx
from onnx import TensorProto

FLOAT = {TensorProto.FLOAT}
NUMBER = FLOAT | {TensorProto.INT32, TensorProto.INT64}
ANY = NUMBER | {TensorProto.BOOL}

# The types that each operator may work on. TopK is left out: its K must be below 3,840, and a batch need not be.
TYPES = {
    operator: types
    for operators, types in (
        ("Cos Erf Exp Log MatMul NonZero Sigmoid Sin Sqrt Tanh", FLOAT),
        ("Abs Add Div Equal Less LessOrEqual Max Min Mod Mul Neg Pow Range Relu Sub", NUMBER),
        ("ReduceMax ReduceProd ReduceSum ScatterElements", NUMBER),
        ("Cast Concat Expand Gather Identity Reshape Shape Slice Transpose Where", ANY),
    )
    for operator in operators.split()
}


def breaches(model: onnx.ModelProto) -> list[str]:
    graph = onnx.shape_inference.infer_shapes(model, strict_mode=True).graph
    constants = {tensor.name: tensor.data_type for tensor in graph.initializer}
    types = constants | {value.name: value.type.tensor_type.elem_type for value in (*graph.input, *graph.value_info)}
    found = []
    for node in graph.node:
        if node.op_type not in TYPES:
            found.append(f"{node.name} is a {node.op_type}")
            continue
        for name in node.input:
            if types[name] not in TYPES[node.op_type]:
                found.append(f"{node.name} takes {TensorProto.DataType.Name(types[name])}")
        if node.op_type == "ReduceSum" and node.input[1] not in constants:
            found.append(f"the axes of {node.name} are not an initializer")
    return found


def main(folders: list[Path]) -> None:
    for folder in folders:
        if found := breaches(onnx.load(folder / "model.onnx")):
            sys.exit(f"{folder.name} is beyond what TensorRT documents: {'; '.join(found)}")
    print(f"{len(folders)} models keep to what TensorRT documents")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
