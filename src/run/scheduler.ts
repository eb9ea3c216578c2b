import type { Logger } from "pino";
import { deliver } from "../alerts/deliver.js";
import { sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { messageOf } from "../errors.js";
import { groupBy } from "../group-by.js";
import { runReview } from "../review/run-review.js";
import { advanceScan } from "../scan/advance.js";
import { runScreen } from "../screen/screen.js";
import { assertSchemaKnown } from "../store/migrate.js";
import { queueReminders } from "../store/outbox.js";
import { pendingReviews } from "../store/reviews.js";
import { listScreens } from "../store/screens.js";
import { updateProgramme } from "../watch/discoveries.js";
import { bySource, lanesOf, surveySource } from "../watch/due-work.js";
import { releaseShares } from "../watch/release-shares.js";
import type { Context } from "../work/context.js";
import { Backlog } from "./backlog.js";
import type { Queue } from "./queue.js";
import type { Runtime } from "./runtime.js";
import { dropImpossibleWork, forgetRemovedPeople, mendFutureTimes, revisionOfReviewed } from "./upkeep.js";

// Queues of looks are named after their sources, whose names have no space.
const REVIEWS = "all reviews";
const SCREENS = "all screens";
// A source may be away for a restart.
const PATIENCE_MS = 30 * 60_000;
const POLL_MS = 1000;
const REST_AFTER_FAILED_DELIVERY_MS = 3000;
const REST_AFTER_FAILED_SHARE_MS = 60_000;
const REST_AFTER_CLOCK_CHECK_MS = 60_000;
const FORGET_EVERY_MS = 6 * 3_600_000;

/** The daemon's clockwork. A tick only asks the database what is due, so a tick that is missed costs nothing. */
export class Scheduler {
  /** Why no work is being done, if none is. */
  unfit: string | undefined;
  private readonly tasks: Tasks;
  private readonly downSince = new Map<string, number>();
  private readonly backlogs = new Map<string, Backlog>();
  private forgottenAt: string | undefined;
  private ticker: NodeJS.Timeout | undefined;
  private poller: NodeJS.Timeout | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly queue: Queue,
  ) {
    this.tasks = new Tasks(runtime.log, runtime.stop.signal);
  }

  /** Call it again after a reload. */
  start(): void {
    this.halt();
    // Timers, unlike a schedule by the time of day, go on as they were when the clock is set.
    this.ticker = setInterval(() => this.tick(), this.runtime.config.tickSeconds * 1000);
    this.poller = setInterval(() => this.poll(), POLL_MS);
    this.tick();
  }

  /** Starts nothing more, and resolves when the work under way has ended. */
  stop(): Promise<void> {
    this.halt();
    return this.tasks.finished();
  }

  private halt(): void {
    clearInterval(this.ticker);
    clearInterval(this.poller);
  }

  private tick(): void {
    const { runtime, tasks } = this;
    tasks.start("tick", async () => {
      try {
        await runtime.store.revive();
        await assertSchemaKnown(runtime.store.db);
        this.unfit = undefined;
      } catch (error) {
        this.unfit = messageOf(error);
        throw error;
      }
      if (!(await runtime.precedence.mayWork())) return;
      tasks.start("clock", () => runtime.run(mendFutureTimes).then(() => REST_AFTER_CLOCK_CHECK_MS));
      tasks.start("removed people", () => this.forget());
      for (const [name, monitors] of bySource(runtime.config.monitors)) {
        tasks.start(`survey ${name}`, () => this.survey(name, monitors));
      }
      for (const programme of runtime.config.programmes) {
        tasks.start(`programme ${programme.id}`, async () => {
          const started = performance.now();
          await runtime.run((context) => updateProgramme(context, programme));
          // A large one is read less often.
          return Math.min(60_000, 20 * (performance.now() - started));
        });
      }
      tasks.start("shares", async () =>
        (await runtime.run(releaseShares)).length > 0 ? REST_AFTER_FAILED_SHARE_MS : 0,
      );
      tasks.start("offer screens", async () => {
        if (runtime.config.screens.length === 0) return;
        const states = await listScreens(runtime.store.db);
        await this.queue.offer(
          SCREENS,
          runtime.config.screens.flatMap(({ id }) => (states.get(id)?.due ? [id] : [])),
        );
        tasks.start(SCREENS, () =>
          this.drain(SCREENS, async (context, id) => {
            const screen = context.config.screens.find((candidate) => candidate.id === id);
            if (screen) await runScreen(context, screen);
          }),
        );
      });
      // Each reads all of its source's diagnoses, so a source's scans take turns.
      for (const [source, scans] of groupBy(runtime.config.scans, sourceNameOf)) {
        tasks.start(`scans ${source}`, async () => {
          for (const { id } of scans) {
            const scan = (await this.mayWork()) && runtime.config.scans.find((each) => each.id === id);
            if (scan) await runtime.run((context) => advanceScan(context, scan));
          }
        });
      }
      tasks.start("offer reviews", async () => {
        await runtime.run(dropImpossibleWork);
        await this.queue.offer(
          REVIEWS,
          (await pendingReviews(runtime.store.db)).map((key) => JSON.stringify(key)),
        );
        tasks.start(REVIEWS, () => this.drain(REVIEWS, (context, key) => runReview(context, JSON.parse(key))));
      });
      for (const channel of runtime.config.notify) {
        tasks.start(`remind ${channel.name}`, () =>
          queueReminders(runtime.store.db, channel, runtime.config.alerts.remindAfterHours),
        );
      }
    });
  }

  /** A source can also change without saying so. */
  private async forget(): Promise<void> {
    const period = Math.floor(performance.now() / FORGET_EVERY_MS);
    const state = `${period} ${await revisionOfReviewed(this.runtime.store.db)}`;
    if (state !== this.forgottenAt) await this.runtime.run(forgetRemovedPeople);
    this.forgottenAt = state;
  }

  private async survey(source: string, monitors: readonly Monitor[]): Promise<number> {
    const started = performance.now();
    const downSince = this.downSince.get(source) ?? started;
    const patient = started - downSince < PATIENCE_MS;
    const { work, error } = await this.runtime.run((context) => surveySource(context, source, monitors, patient));
    if (error) this.downSince.set(source, downSince);
    else this.downSince.delete(source);
    if (error) this.runtime.log.error({ source, error }, "source unavailable");
    await this.backlogOf(source).offer(work.flatMap(({ monitor, backingOff }) => (backingOff ? [] : [monitor])));
    this.startLane(source);
    // A source that is slow to answer is asked less often.
    return Math.min(60_000, 5 * (performance.now() - started));
  }

  private poll(): void {
    if (this.unfit) return;
    const { runtime, tasks } = this;
    for (const source of bySource(runtime.config.monitors).keys()) this.startLane(source);
    for (const channel of runtime.config.notify) {
      tasks.start(`deliver ${channel.name}`, async () =>
        (await runtime.run((context) => deliver(context, channel))) ? 0 : REST_AFTER_FAILED_DELIVERY_MS,
      );
    }
  }

  /** Each source has its own lanes, so one that hangs holds up no other. A lane that finds work opens the next. */
  private startLane(source: string): void {
    const { runtime } = this;
    let lane = 0;
    while (this.tasks.isRunning(`looks ${source} ${lane}`)) lane++;
    if (lane >= lanesOf(runtime.config, source)) return;
    const backlog = this.backlogOf(source);
    this.tasks.start(`looks ${source} ${lane}`, async () => {
      while ((await this.mayWork()) && (await backlog.fill()) && (await this.mayWork())) {
        const advancing = backlog.advanceNext();
        this.startLane(source);
        await advancing;
      }
    });
  }

  private async mayWork(): Promise<boolean> {
    return !this.runtime.stop.signal.aborted && !this.unfit && this.runtime.precedence.mayWork();
  }

  private backlogOf(source: string): Backlog {
    const backlog = this.backlogs.get(source) ?? new Backlog(this.runtime, this.queue, source);
    this.backlogs.set(source, backlog);
    return backlog;
  }

  private async drain(queue: string, work: (context: Context, key: string) => Promise<unknown>): Promise<void> {
    while (await this.mayWork()) {
      const key = await this.queue.take(queue);
      if (key === undefined) return;
      await this.runtime.run((context) => work(context, key));
    }
  }
}

/** Background work by name. A name runs once at a time, so slow work never piles up, and never holds up other names. */
class Tasks {
  private readonly running = new Map<string, Promise<void>>();
  private readonly notBefore = new Map<string, number>();

  constructor(
    private readonly log: Logger,
    private readonly stopping: AbortSignal,
  ) {}

  /** The work may return how many milliseconds to rest before its name can start again. */
  start(name: string, work: () => Promise<unknown>): void {
    if (this.stopping.aborted || this.running.has(name) || performance.now() < (this.notBefore.get(name) ?? 0)) return;
    const task = work()
      .then((rest) => {
        if (typeof rest === "number") this.notBefore.set(name, performance.now() + rest);
      })
      .catch((error: unknown) => {
        this.notBefore.set(name, performance.now() + 2000);
        if (!this.stopping.aborted)
          this.log.error({ task: name, error: messageOf(error) }, "task failed; it will be tried again");
      })
      .finally(() => this.running.delete(name));
    this.running.set(name, task);
  }

  isRunning(name: string): boolean {
    return this.running.has(name);
  }

  async finished(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running.values());
  }
}
