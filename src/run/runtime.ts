import type { Logger } from "pino";
import type { Config } from "../config/config.js";
import { scheduleWarning } from "../config/screen.js";
import { Sources } from "../records/kinds/sources.js";
import { refuseChangedScans } from "../scan/advance.js";
import type { Day } from "../stats/day.js";
import { closeNotices } from "../store/alerts.js";
import { WHY_HELD } from "../store/held.js";
import { Locks } from "../store/locks.js";
import { addMonitors } from "../store/monitors.js";
import { openStore, type Store } from "../store/open-store.js";
import { refusePooler } from "../store/postgres/pooler.js";
import { configInForce } from "../store/programmes.js";
import { addScreen } from "../store/screens.js";
import { refuseChangedMonitors } from "../watch/definitions.js";
import { watchMonitors } from "../watch/faults.js";
import { LOOK_TASKS } from "../watch/look-tasks.js";
import type { Context } from "../work/context.js";
import { todayIn } from "../work/today.js";
import { Workers } from "../work/workers.js";
import { Precedence } from "./precedence.js";

/** The connections and threads that `run` holds, and the configuration in force. */
export class Runtime {
  readonly stop = new AbortController();
  readonly precedence: Precedence;
  private readonly locks: Locks;
  private readonly workers: Workers;
  private readonly background: Workers;
  private current: { readonly config: Config; readonly sources: Sources; readonly tasks: Set<Promise<unknown>> };

  private constructor(
    readonly store: Store,
    config: Config,
    readonly log: Logger,
    private readonly asOf?: Day,
  ) {
    this.precedence = new Precedence(store.db, log, () => this.putInForce(this.config));
    this.locks = new Locks(store);
    this.workers = new Workers(config.workers, LOOK_TASKS);
    this.background = new Workers(config.workers);
    this.current = { config, sources: new Sources(config.sources, store), tasks: new Set() };
  }

  static async open(config: Config, log: Logger, asOf?: Day): Promise<Runtime> {
    const store = await openStore(config.database, {
      // Room to spare, so that long reads of stored records never hold up a scrape or a delivery.
      poolSize: 2 * config.workers + 6,
      onError: (error) => log.warn({ error: error.message }, "database connection lost"),
    });
    const runtime = new Runtime(store, config, log, asOf);
    try {
      await refusePooler(store);
      runtime.current = { ...runtime.current, config: await runtime.register(config) };
    } catch (error) {
      await runtime.close();
      throw error;
    }
    return runtime;
  }

  get config(): Config {
    return this.current.config;
  }

  get today(): Day {
    return this.asOf ?? todayIn(this.config.timeZone);
  }

  /** Runs a task against the configuration in force now, whatever is loaded while it runs. */
  run<T>(task: (context: Context) => Promise<T>): Promise<T> {
    const { config, sources, tasks } = this.current;
    const { locks, workers, background, log, today } = this;
    const result = task({
      config,
      sources,
      today,
      locks,
      workers,
      background,
      log,
      db: this.store.db,
      pool: this.store.pool,
      stopping: this.stop.signal,
    });
    tasks.add(result);
    return result.finally(() => tasks.delete(result));
  }

  /** Throws, and changes nothing, if the stored looks forbid the new configuration. */
  async adopt(loaded: Config): Promise<void> {
    const config = await this.register(loaded);
    const { sources, tasks } = this.current;
    this.current = { config, sources: new Sources(config.sources, this.store), tasks: new Set() };
    this.log.level = config.logLevel;
    void Promise.allSettled(tasks).then(() => Promise.allSettled([sources.close()]));
  }

  /** Ends the fits under way. Their looks were not stored, so they are taken again later. */
  async abandonFits(): Promise<void> {
    await Promise.all([this.workers.close(), this.background.close()]);
  }

  async close(): Promise<void> {
    await this.abandonFits();
    await Promise.allSettled([this.precedence.leave(), this.locks.close(), this.current.sources.close()]);
    await this.store.close();
  }

  private async putInForce(config: Config): Promise<void> {
    for (const { id, schedule, definition } of config.screens)
      await addScreen(this.store.db, id, `${schedule} ${config.timeZone}`, definition);
    await watchMonitors(this.store.db, config, this.log);
    await closeNotices(this.store.db);
  }

  /** Returns the configuration as it is to be in force. */
  private async register(loaded: Config): Promise<Config> {
    const config = await configInForce(this.store.db, loaded);
    const { monitors, screens } = config;
    await refuseChangedMonitors(this.store.db, monitors);
    await refuseChangedScans(this.store.db, config.scans);
    await addMonitors(
      this.store.db,
      monitors.map(({ id }) => id),
    );
    if (await this.precedence.claim(config)) await this.putInForce(config);
    for (const { id, schedule } of screens) {
      const warning = scheduleWarning(schedule);
      if (warning) this.log.warn({ screen: id }, warning);
    }
    for (const { id, held } of monitors) if (held) this.log.error({ monitor: id }, WHY_HELD);
    return config;
  }
}
