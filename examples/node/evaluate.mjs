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

// The cells of a column such as u, or of x1, x2, … for x, row by row.
const belongs = (column, name) => (header.includes(name) ? column : column.replace(/\d+$/, "")) === name;
const cells = (name) => rows.flatMap((row) => row.filter((_, k) => belongs(header[k], name)));

// t is [n] and x is [n, dim], both float32. Each row may have its own time.
const t = Float32Array.from(cells("t"));
const x = Float32Array.from(cells("x"));
const n = t.length;
const dim = x.length / n;
const inputs = { t: new ort.Tensor(t, [n]), x: new ort.Tensor(x, [n, dim]) };
// A contract's memory comes after them: an input of shape [n] for each name.
for (const name of session.inputNames.slice(2)) inputs[name] = new ort.Tensor(Float32Array.from(cells(name)), [n]);
const out = await session.run(inputs);
console.log(
  `at t = ${t[0]}, x = [${x.slice(0, dim)}]: u = ${out.u.data[0]},`,
  `delta = [${out.delta.data.slice(0, dim)}], exercise = ${out.exercise.data[0] === 1}`,
);

for (const name of ["u", "z", "delta"]) {
  const want = cells(name);
  const tolerance = cells(`${name}_tolerance`);
  const close = (value, k) => Math.abs(out[name].data[k] - value) <= tolerance[Math.floor((k * n) / want.length)];
  if (!want.every(close)) fail(`${name} differs from the test vectors`);
}
// The flags are exercise, in_region, and take_NAME for each named choice.
for (const name of session.outputNames.slice(3)) {
  const equal = (flag, i) => (flag === "true") === (out[name].data[i] === 1);
  if (!cells(name).every(equal)) fail(`${name} differs from the test vectors`);
}
console.log(`${n} test vectors match`);
