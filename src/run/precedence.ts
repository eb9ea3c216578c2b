import { createHash, randomUUID } from "node:crypto";
import type { Logger } from "pino";
import type { Config } from "../config/config.js";
import { messageOf } from "../errors.js";
import {
  HEARTBEAT_SECONDS,
  isSuperseded,
  joinReplicas,
  leaveReplicas,
  type Replica,
  showAlive,
} from "../store/replicas.js";
import type { Db } from "../store/tables.js";

export const SUPERSEDED =
  "another replica has put another configuration in force, so this one stands by until it has the same, or that replica has gone";

// After an outage of the store, the others need a moment to show that they are alive.
const BEATS_BEFORE_TAKEOVER = 3;
/** How a replica reaches something may differ from machine to machine. */
const OWN_KEYS = new Set(["url", "path", "token", "proxy"]);

/** Of all that decides a result or a fault. */
function digestOf({
  monitors,
  programmes,
  screens,
  scans,
  sources,
  sharing,
  alerts,
  notify,
  timeZone,
}: Config): string {
  const parts = [
    [...monitors, ...screens, ...scans].map(({ definition }) => definition),
    programmes.map(({ id, falseDiscoveryRate }) => [id, falseDiscoveryRate]),
    JSON.stringify([sources, sharing], (key, value) => (OWN_KEYS.has(key) ? undefined : value)),
    alerts.overdueAfterDays,
    // A replica that lacked a channel would drop what waits for it.
    notify.map(({ name }) => name).sort(),
    timeZone,
  ];
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
}

/** Replicas with different configurations would undo each other's results by turns, so only those with the newest work. */
export class Precedence {
  private readonly id = randomUUID();
  private replica: Replica | undefined;
  private standingBy = false;
  private beatsAlone = 0;
  private beating: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  /** `takeOver` is called before a replica that stood by begins to work. */
  constructor(
    private readonly db: Db,
    private readonly log: Logger,
    private readonly takeOver: () => Promise<void>,
  ) {}

  /** Returns whether this configuration is now in force. */
  async claim(config: Config): Promise<boolean> {
    this.replica = await joinReplicas(this.db, this.id, digestOf(config));
    this.standingBy = false;
    this.timer ??= setInterval(() => {
      this.beating ??= this.beat()
        .catch((error: unknown) => {
          this.beatsAlone = 0;
          this.log.debug({ error: messageOf(error) }, "could not show that this replica is alive");
        })
        .finally(() => (this.beating = undefined));
    }, HEARTBEAT_SECONDS * 1000).unref();
    return this.mayWork();
  }

  async mayWork(): Promise<boolean> {
    const { replica } = this;
    if (replica && !this.standingBy && (await isSuperseded(this.db, replica)) && replica === this.replica) {
      if (!this.standingBy) this.log.warn(SUPERSEDED);
      [this.standingBy, this.beatsAlone] = [true, 0];
    }
    return !this.standingBy;
  }

  async leave(): Promise<void> {
    clearInterval(this.timer);
    await this.beating;
    if (this.replica) await leaveReplicas(this.db, this.id);
  }

  private async beat(): Promise<void> {
    const replica = this.replica as Replica;
    await showAlive(this.db, replica);
    if (await this.mayWork()) return;
    this.beatsAlone = (await isSuperseded(this.db, replica)) ? 0 : this.beatsAlone + 1;
    if (this.beatsAlone < BEATS_BEFORE_TAKEOVER) return;
    await this.takeOver();
    this.standingBy = false;
    this.log.warn("no replica runs a newer configuration any more, so this one takes over");
  }
}
