/** What the alerts say of programmes. They are append-only, so they are the record of what staff were told. */
import { type RawBuilder, sql } from "kysely";
import { ALERT_KINDS, type AlertKind, isUrgent } from "../config/alert-kinds.js";
import type { Config } from "../config/config.js";
import { monitorSchema } from "../config/monitor.js";
import { monitorsOf } from "../config/programme.js";
import { groupBy } from "../group-by.js";
import { raiseAnew } from "./alerts.js";
import { configWithHolds } from "./held.js";
import { latestDefinitions } from "./looks.js";
import { listMonitors } from "./monitors.js";
import type { DigestFacts, InProgramme } from "./programme-facts.js";
import { listRestatedLatest } from "./restatements.js";
import type { Db } from "./tables.js";

/** Null for an alert that is no finding of a programme. */
export const STANDS_OUT: RawBuilder<boolean | null> = sql<
  boolean | null
>`(facts -> 'programme' ->> 'standsOut')::boolean`;

/** Keeps replicas from telling the same thing twice, until the transaction ends. */
export async function lockProgramme(trx: Db, id: string): Promise<void> {
  await sql`select pg_advisory_xact_lock(hashtextextended(${`casewatch programme ${id}`}, 0))`.execute(trx);
}

/** The last alert that said of a monitor that it stands out. */
export interface Told {
  readonly alert: string;
  readonly kind: AlertKind;
  readonly place: InProgramme;
  /** Whether that has since been taken back. */
  readonly withdrawn: boolean;
  /** Whether a test's signal has since been taken back. */
  readonly lostSignal: boolean;
}

export async function toldToStandOut(db: Db, monitors: readonly string[]): Promise<Map<string, Told>> {
  const rows = await db
    .selectFrom("alerts")
    .select(["id", "monitor", "kind", sql<InProgramme | null>`facts -> 'programme'`.as("place")])
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .where("kind", "in", ALERT_KINDS.filter(isUrgent))
    .where(sql<boolean>`(${STANDS_OUT} or kind = 'stands-out-withdrawn' or facts ->> 'reported' = 'signal')`)
    // The default CUSUM was nobody's choice, so its alarm does not take the place of a `stands-out` alert.
    .where(
      sql<boolean>`((kind <> 'cusum-alarm' and facts -> 'alarms' is null) or facts #> '{look,cusum,boundary}' is null)`,
    )
    .orderBy("position")
    .execute();
  const told = new Map<string, Told>();
  for (const { id, monitor, kind, place } of rows) {
    const last = told.get(monitor);
    if (place?.standsOut) told.set(monitor, { alert: id, kind, place, withdrawn: false, lostSignal: false });
    else if (last) told.set(monitor, { ...last, [kind === "stands-out-withdrawn" ? "withdrawn" : "lostSignal"]: true });
  }
  return told;
}

/** The year that ends the id of a season's monitor. */
export const seasonIn = (monitor: string): number | undefined => Number(/\.(\d{4})$/.exec(monitor)?.[1]) || undefined;

/** The configuration with what only the store knows: which monitors are held, and which have left each programme. */
export async function configInForce(db: Db, loaded: Config): Promise<Config> {
  const config = await configWithHolds(db, loaded);
  if (config.programmes.length === 0) return config;
  const members = config.programmes.flatMap(monitorsOf).map(({ id }) => id);
  const others = await db.selectFrom("monitors").select("id").where(sql<boolean>`id <> all(${members})`).execute();
  // A member's id is its programme's, then a product's name and an outcome's.
  const longestFirst = config.programmes.map(({ id }) => id).sort((a, b) => b.length - a.length);
  const programmeOf = (monitor: string): string | undefined =>
    longestFirst.find((id) => monitor.startsWith(`${id}.`) && monitor.includes(".", id.length + 1));
  const ids = others.flatMap(({ id }) => (programmeOf(id) ? id : []));
  if (ids.length === 0) return config;
  const [rows, restated] = [await listMonitors(db), await listRestatedLatest(db)];
  const seasonal = new Set<string | undefined>(
    config.programmes.flatMap(({ id, cells }) => (cells[0].season === undefined ? [] : id)),
  );
  const retired = (await latestDefinitions(db, ids)).map(({ id, definition }) => ({
    id,
    season: seasonal.has(programmeOf(id)) ? seasonIn(id) : undefined,
    surveillance: monitorSchema.parse(definition).surveillance,
    latest: (restated.get(id) ?? rows.get(id))?.latest ?? null,
  }));
  const byProgramme = groupBy(retired, ({ id }) => programmeOf(id));
  return { ...config, programmes: config.programmes.map((each) => ({ ...each, retired: byProgramme.get(each.id) })) };
}

export interface Digest {
  readonly number: number;
  readonly position: number;
  readonly facts: DigestFacts;
}

/** The latest first. */
export function lastDigests(db: Db, programme: string, count: number): Promise<Digest[]> {
  return db
    .selectFrom("alerts")
    .select(["look as number", "position", "facts"])
    .where("monitor", "=", programme)
    .where("kind", "=", "programme-digest")
    .orderBy("position", "desc")
    .limit(count)
    .$castTo<Digest>()
    .execute();
}

export function alertsAfter(
  db: Db,
  monitors: readonly string[],
  position: number,
): Promise<{ id: string; monitor: string; kind: string }[]> {
  return db
    .selectFrom("alerts")
    .select(["id", "monitor", "kind"])
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .where("position", ">", position)
    .orderBy("position")
    .execute();
}

export async function storeDigest(
  trx: Db,
  programme: string,
  number: number,
  facts: DigestFacts,
  channels: readonly string[],
): Promise<string> {
  const digest = { id: `${programme}:${facts.kind}:${facts.on}`, monitor: programme, look: number, facts };
  const { id } = await raiseAnew(trx, digest, []);
  if (channels.length > 0) {
    await trx
      .insertInto("deliveries")
      .values(channels.map((channel) => ({ alert: id, channel })))
      .execute();
  }
  return id;
}
