import { spawn } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { packagePath } from "../../dist/package.js";

export const MAIN = packagePath("dist/cli/main.js");

const root = mkdtempSync(join(tmpdir(), "casewatch-bench-"));
chmodSync(root, 0o755);
process.on("exit", () => rmSync(root, { recursive: true, force: true }));

export const scratch = (name) => join(root, name);
export const secondsSince = (start) => (performance.now() - start) / 1000;
export const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

export function writeYaml(name, value) {
  writeFileSync(scratch(name), stringify(value, { aliasDuplicateObjects: false }));
  return scratch(name);
}

export const VACCINE_STUDY = {
  outcome: { codes: ["outcome"] },
  exposures: [
    {
      name: "vaccine",
      codes: ["vaccine"],
      windows: [
        [0, 14],
        [15, 28],
        [29, 42],
      ].map(([from, to]) => ({ name: `d${from}-${to}`, from, to })),
    },
  ],
  age: { cutsDays: Array.from({ length: 11 }, (_, i) => 396 + 30 * i) },
};

const REPORT_MEMORY =
  'data:text/javascript,import{isMainThread as m}from"node:worker_threads";m&&process.on("exit",()=>console.error("maxRSS",process.resourceUsage().maxRSS))';

/** Starts node. `ended` gives its output, wall time and peak memory. */
export function startNode(...args) {
  const start = performance.now();
  const child = spawn(process.execPath, ["--import", REPORT_MEMORY, ...args]);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise((resolve, reject) =>
    child.on("close", (code) =>
      code === 0
        ? resolve({
            ...output,
            seconds: secondsSince(start),
            megabytes: Number(/maxRSS (\d+)/.exec(output.stderr)[1]) / 1024,
          })
        : reject(new Error(`node ${args.join(" ")} failed: ${output.stderr.slice(-2000)}`)),
    ),
  );
  return { child, output, ended };
}

/** The middle run of three, by time. */
export async function medianRun(...args) {
  const runs = [];
  while (runs.length < 3) runs.push(await startNode(...args).ended);
  return runs.sort((a, b) => a.seconds - b.seconds)[1];
}

export const costText = ({ seconds, megabytes }) =>
  `${seconds.toFixed(seconds < 0.1 ? 4 : 2)} s, ${megabytes.toFixed(0)} MB`;

export const againstText = (cost, other) =>
  `${costText(cost)}; ${(cost.seconds / other.seconds).toFixed(2)} times as long`;
