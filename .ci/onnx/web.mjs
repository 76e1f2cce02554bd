// Runs model.onnx in onnxruntime-web, on WebAssembly, for runtimes.py.
// Each line of standard input is a request in JSON, and gets one line in reply. Tensors are in base64.

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import * as ort from "onnxruntime-web";

ort.env.wasm.numThreads = 1;

function decode({ shape, data }) {
  const bytes = Uint8Array.from(Buffer.from(data, "base64"));
  return new ort.Tensor(new Float32Array(bytes.buffer), shape);
}

function encode({ type, dims, data }) {
  return { type, shape: dims, data: Buffer.from(data.buffer, data.byteOffset, data.byteLength).toString("base64") };
}

let loaded, session;
for await (const line of createInterface({ input: process.stdin })) {
  const { path, inputs } = JSON.parse(line);
  if (path !== loaded) {
    await session?.release();
    session = await ort.InferenceSession.create(readFileSync(path), { executionProviders: ["wasm"] });
    loaded = path;
  }
  const outputs = await session.run(Object.fromEntries(Object.entries(inputs).map(([name, v]) => [name, decode(v)])));
  console.log(JSON.stringify(session.outputNames.map((name) => encode(outputs[name]))));
}
