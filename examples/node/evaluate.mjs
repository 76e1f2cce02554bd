// Evaluate a dbdp model with ONNX Runtime, and prove the result on the model's test vectors.
//
//   npm install --ignore-scripts
//   node evaluate.mjs MODEL_DIR

import { readFileSync } from "node:fs";
import { join } from "node:path";
import ort from "onnxruntime-node";

function fail(message) {
  console.error(message);
  process.exit(1);
}

// Yields [number, bytes] for each protobuf field that is text or a message, and passes over integers.
function* fields(bytes) {
  let at = 0;
  function integer() {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes[at++];
      value += (byte & 127) * scale;
      if (!(byte & 128)) return value;
    }
  }
  while (at < bytes.length) {
    const tag = integer();
    const size = integer();
    if (tag % 8 === 2) {
      yield [tag >> 3, bytes.subarray(at, at + size)];
      at += size;
    }
  }
}

// onnxruntime-node does not give the metadata. Each entry is field 14 of the file: a key (1) and a value (2).
function metadata(file) {
  const entries = [...fields(file)].filter(([number]) => number === 14).map(([, entry]) => new Map(fields(entry)));
  return new Map(entries.map((entry) => [String(entry.get(1)), String(entry.get(2))]));
}

const folder = process.argv[2] ?? fail("usage: node evaluate.mjs MODEL_DIR");
const file = readFileSync(join(folder, "model.onnx"));
const session = await ort.InferenceSession.create(file);

const about = metadata(file);
for (const note of about.get("dbdp.notes")?.split("\n") ?? []) console.error(`note: ${note}`);
if (about.get("dbdp.failed") === "true") fail("the model is marked failed; do not use it");
if (about.has("dbdp.uncertainty")) {
  console.log(`the uncertainty of u(0, x0) is ${Number(about.get("dbdp.uncertainty")).toPrecision(2)}`);
}

const text = readFileSync(join(folder, "test_vectors.csv"), "utf8");
const [header, ...rows] = text.trim().split(/\r?\n/).map((line) => line.split(","));

const n = rows.length;
const dim = header.indexOf("delta1") - header.indexOf("z1");

// A port of shape [n], such as t, has one column. One of shape [n, dim], such as x, has x1, x2, …
const shape = (name) => (header.includes(name) ? [n] : [n, dim]);
function cells(name) {
  const [first, count] = header.includes(name) ? [header.indexOf(name), 1] : [header.indexOf(`${name}1`), dim];
  return rows.flatMap((row) => row.slice(first, first + count));
}

// The inputs are t, x, and then any memory and params that vary, all float32. Each row may have its own time.
const inputs = {};
for (const name of session.inputNames) inputs[name] = new ort.Tensor(Float32Array.from(cells(name)), shape(name));
const out = await session.run(inputs);
console.log(
  `at t = ${inputs.t.data[0]}, x = [${inputs.x.data.slice(0, dim)}]: u = ${out.u.data[0]},`,
  `delta = [${out.delta.data.slice(0, dim)}], exercise = ${out.exercise.data[0] === 1}`,
);

// The flags are exercise, in_region and any take_NAME. The numbers are u, z, delta and any d_NAME.
for (const name of session.outputNames) {
  const { type, data } = out[name];
  const tolerance = type === "bool" ? null : cells(`${name}_tolerance`);
  const equal = (flag, i) => (flag === "true") === (data[i] === 1);
  const close = (value, k) => Math.abs(data[k] - value) <= tolerance[Math.floor((k * n) / data.length)];
  if (!cells(name).every(tolerance ? close : equal)) fail(`${name} differs from the test vectors`);
}
console.log(`${n} test vectors match`);
