import type { Command } from "commander";

interface Entry {
  readonly summary: string;
  load(): Promise<{ command: Command }>;
}

// Loaded on demand, so that `fit` does not pay for the daemon's libraries, nor `--help` for any.
export const GROUPS: Readonly<Record<string, Readonly<Record<string, Entry>>>> = {
  "Get started": {
    demo: { summary: "See the daemon at work on simulated records.", load: () => import("./demo.js") },
    init: { summary: "Write a starter configuration.", load: () => import("./init.js") },
    inspect: { summary: "Show what records hold, and what is odd.", load: () => import("./inspect.js") },
    simulate: { summary: "Write simulated records.", load: () => import("./simulate.js") },
  },
  "Analyse and plan": {
    replay: { summary: "Take a monitor's or programme's past looks.", load: () => import("./replay.js") },
    plan: { summary: "Simulate false signals and power.", load: () => import("./plan.js") },
    "sample-size": { summary: "Work out events needed, or power.", load: () => import("./sample-size.js") },
    fit: { summary: "Fit one study.", load: () => import("./fit.js") },
    screen: { summary: "Rank every drug against one outcome.", load: () => import("./screen.js") },
    scan: { summary: "Search all diagnoses and windows after a product.", load: () => import("./scan.js") },
    evaluate: { summary: "Compare methods on known pairs.", load: () => import("./evaluate.js") },
  },
  "Run the surveillance": {
    import: { summary: "Store records for the daemon.", load: () => import("./import.js") },
    check: { summary: "Check the configuration and sources.", load: () => import("./check.js") },
    run: { summary: "Run the daemon.", load: () => import("./run.js") },
    status: { summary: "Show stored looks and open alerts.", load: () => import("./status.js") },
  },
  "Take an alert to a decision": {
    alerts: { summary: "Read and act on alerts; test channels.", load: () => import("./alerts.js") },
    review: { summary: "Check whether an excess holds up.", load: () => import("./review.js") },
    cases: { summary: "Write a line list, or load its verdicts.", load: () => import("./cases.js") },
    signals: { summary: "Track signals to a decision; export them.", load: () => import("./signals.js") },
  },
  "Pool several sites": {
    share: { summary: "Write a site's evidence for a hub.", load: () => import("./share.js") },
    pool: { summary: "Test several sites' evidence together.", load: () => import("./pool.js") },
  },
  "Look after the store": {
    imports: { summary: "List imports, or undo the latest.", load: () => import("./imports.js") },
    "add-code": { summary: "Add a product's code to a monitor.", load: () => import("./add-code.js") },
    erase: { summary: "Remove people from the store.", load: () => import("./erase.js") },
    backup: { summary: "Write everything stored to one file.", load: () => import("./backup.js") },
    restore: { summary: "Load a backup into an empty store.", load: () => import("./restore.js") },
  },
};

export const COMMANDS: Readonly<Record<string, Entry>> = Object.assign({}, ...Object.values(GROUPS));
