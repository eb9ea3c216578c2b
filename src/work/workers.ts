import { pathToFileURL } from "node:url";
import { Piscina } from "piscina";
import { InputError } from "../errors.js";
import { packagePath } from "../package.js";
import type { Call, Work } from "../stats/work.js";
import { inLanes } from "./lanes.js";
import type { Reply, Request } from "./worker.js";

export type Progress = (text: string) => void;

const ROOT = pathToFileURL(packagePath("")).href;

/** A thread can load only the build, even when this one runs from source. */
function built(module: string): string {
  return module.replace(`${ROOT}src/`, () => `${ROOT}dist/`).replace(/\.ts$/, ".js");
}

/** Makes calls on worker threads, so that the main thread stays free to answer. */
export class Workers {
  private readonly pool: Piscina;

  /** With `warmFor`, the URL of a module of tasks, two threads start at once, load it and stay, since a call waits for a new one. */
  constructor(
    readonly threads: number,
    warmFor?: string,
  ) {
    this.pool = new Piscina({
      filename: `${ROOT}dist/work/worker.js`,
      workerData: warmFor && built(warmFor),
      minThreads: warmFor ? Math.min(2, threads) : 0,
      maxThreads: threads,
      idleTimeout: 60_000,
    });
  }

  async run<Result>({ module, task, args }: Call<Result>): Promise<Result> {
    const reply: Reply = await this.pool.run({ module: built(module), task, args } satisfies Request);
    if ("result" in reply) return reply.result as Result;
    throw reply.isInputError ? new InputError(reply.error) : new Error(reply.error);
  }

  /** The results in order. */
  runAll<Result>(calls: readonly Call<Result>[], onDone?: (count: number) => void): Promise<Result[]> {
    let done = 0;
    return inLanes(this.threads, calls, async (call) => {
      const result = await this.run(call);
      onDone?.(++done);
      return result;
    });
  }

  /** Carries out the work batch by batch, with the result that `runHere` gives. */
  async finish<Result>(work: Work<Result>, progress?: Progress): Promise<Result> {
    let step = work.next();
    while (!step.done) {
      const { stage, calls } = step.value;
      if (calls.length > 0) progress?.(stage);
      step = work.next(await this.runAll(calls, (done) => progress?.(`${stage}: ${done} of ${calls.length}`)));
    }
    return step.value;
  }

  /** Abandons whatever is running. */
  close(): Promise<void> {
    return this.pool.destroy();
  }
}
