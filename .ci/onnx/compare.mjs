// Compares model.onnx, copied alone to another folder, with dbdp eval, on one batch of mixed times.
// Usage: node compare.mjs DBDP MODEL_DIR SCRATCH_DIR

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import ort from "onnxruntime-node";

const [dbdp, folder, scratch] = process.argv.slice(2);
const { dim, times, region } = JSON.parse(readFileSync(join(folder, "manifest.json")));
const alone = join(mkdtempSync(join(scratch, "alone")), "model.onnx");
copyFileSync(join(folder, "model.onnx"), alone);

let state = 1;
const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
const n = 1000;
const t = Array.from({ length: n }, (_, i) => (i % 2 ? random() * times.at(-1) : times.at(-1 - ((i / 2) % times.length))));
const x = t.map(() => region.low.map((low, j) => low + random() * (region.high[j] - low)));

const points = join(scratch, "points.csv");
const header = ["t", ...region.low.map((_, j) => `x${j + 1}`)];
writeFileSync(points, [header, ...t.map((time, i) => [time, ...x[i]])].join("\n"));
const table = execFileSync(dbdp, ["eval", folder, points], { encoding: "utf8", maxBuffer: 1 << 26 });
const [names, ...rows] = table.trim().split("\n").map((line) => line.split(","));
assert.equal(rows.length, n);
const cells = (name) => rows.flatMap((row) => row.filter((_, k) => names[k].replace(/\d+$/, "") === name));

const session = await ort.InferenceSession.create(alone);
const out = await session.run({
  t: new ort.Tensor(Float32Array.from(t), [n]),
  x: new ort.Tensor(Float32Array.from(x.flat()), [n, dim]),
});

const largest = (values) => values.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
const errors = ["u", "z", "delta"].map((name) => {
  const want = cells(name);
  const error = largest(want.map((value, k) => out[name].data[k] - value)) / largest(want);
  assert.ok(error <= 1e-4, `${name} differs by ${error} of its largest value`);
  return `${name} ${error.toExponential(1)}`;
});
for (const name of ["exercise", "in_region"]) {
  assert.deepEqual(Array.from(out[name].data, (flag) => String(flag === 1)), cells(name), name);
}
console.log(`${basename(folder)}: ONNX Runtime and dbdp eval differ by ${errors.join(", ")}`);
