import type { Pool } from "pg";
import type { Logger } from "pino";
import type { Config } from "../config/config.js";
import type { Sources } from "../records/kinds/sources.js";
import type { Day } from "../stats/day.js";
import type { Locks } from "../store/locks.js";
import type { Db } from "../store/tables.js";
import type { Workers } from "./workers.js";

/** What one round of work runs against. It keeps one configuration and one "today" from start to finish. */
export interface Context {
  readonly config: Config;
  readonly today: Day;
  readonly db: Db;
  readonly pool: Pool;
  readonly locks: Locks;
  readonly sources: Sources;
  readonly workers: Workers;
  /** For reviews, screens and scans, so that they never delay a look. */
  readonly background: Workers;
  readonly log: Logger;
  /** Asks for a stop at the next point where nothing is half done. */
  readonly stopping: AbortSignal;
}
