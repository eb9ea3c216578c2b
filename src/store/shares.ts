/** The shares that a site offers, and those that a hub has received. */
import { type ColumnType, type Generated, sql } from "kysely";
import type { SiteLook } from "../stats/pooling/evidence.js";
import { NOW } from "./clock.js";
import type { Db, Signature } from "./tables.js";

export type DigestedSiteLook = SiteLook & { readonly dataDigest: string };

type Optional<Value> = ColumnType<Value | null, Value | null | undefined, Value | null>;

// An alias, since `withTables` takes no interface.
type ShareTables = {
  offered_shares: {
    id: Generated<number>;
    monitor: string;
    document: string;
    signature: string;
    made_at: Date;
    approved_by: Optional<string>;
    note: Optional<string>;
    offered_at: Generated<Date>;
  };
  site_evidence: {
    monitor: string;
    progress: string;
    settings: string;
    looks: ColumnType<DigestedSiteLook[], string, string>;
  };
  received_shares: {
    monitor: string;
    site: string;
    document: ColumnType<{ looks: SiteLook[] } | null, undefined, string>;
    signature: Optional<string>;
    analysis_digest: Optional<string>;
    public_key: Optional<string>;
    made_at: Optional<Date>;
    looks: Generated<number>;
    problem: Optional<string>;
    refusal: Optional<string>;
    asked_at: Date;
  };
};

export interface Offer {
  readonly document: string;
  readonly signature: string;
  readonly madeAt: Date;
}

/** The monitor's newest share; with `approvedOnly`, of those that a steward approved. */
export function offeredShare(db: Db, monitor: string, approvedOnly = false): Promise<Offer | undefined> {
  return db
    .withTables<ShareTables>()
    .selectFrom("offered_shares")
    .select(["document", "signature", "made_at as madeAt"])
    .where("monitor", "=", monitor)
    .$if(approvedOnly, (q) => q.where("approved_by", "is not", null))
    .orderBy("id", "desc")
    .limit(1)
    .executeTakeFirst();
}

export async function offerShare(db: Db, monitor: string, offer: Offer, by?: Signature): Promise<void> {
  const { document, signature, madeAt } = offer;
  await db
    .withTables<ShareTables>()
    .with("replaced", (q) =>
      q.deleteFrom("offered_shares").where("monitor", "=", monitor).where("approved_by", "is", null),
    )
    .insertInto("offered_shares")
    .values({ monitor, document, signature, made_at: madeAt, approved_by: by?.actor, note: by?.note })
    .execute();
}

export interface Working {
  readonly progress: string;
  readonly settings: string;
}

export async function listWorking(db: Db): Promise<Map<string, Working>> {
  const tables = db.withTables<ShareTables>();
  const rows = await tables.selectFrom("site_evidence").select(["monitor", "progress", "settings"]).execute();
  return new Map(rows.map(({ monitor, ...working }) => [monitor, working]));
}

export function getWorking(
  db: Db,
  monitor: string,
): Promise<(Working & { readonly looks: DigestedSiteLook[] }) | undefined> {
  const tables = db.withTables<ShareTables>();
  return tables.selectFrom("site_evidence").selectAll().where("monitor", "=", monitor).executeTakeFirst();
}

export async function putWorking(
  db: Db,
  monitor: string,
  { progress, settings }: Working,
  looks: readonly DigestedSiteLook[],
): Promise<void> {
  const row = { progress, settings, looks: JSON.stringify(looks) };
  await db
    .withTables<ShareTables>()
    .insertInto("site_evidence")
    .values({ monitor, ...row })
    .onConflict((c) => c.column("monitor").doUpdateSet(row))
    .execute();
}

/** What a hub knows of one site for one monitor. The first four are null until a share has been accepted. */
export interface Received {
  readonly signature: string | null;
  readonly analysisDigest: string | null;
  readonly publicKey: string | null;
  readonly madeAt: Date | null;
  readonly looks: number;
  readonly problem: string | null;
  readonly refusal: string | null;
  readonly secondsSinceAsked: number;
}

/** By monitor, then by site. */
export async function listReceived(db: Db, monitors: readonly string[]): Promise<Map<string, Map<string, Received>>> {
  const rows = await db
    .withTables<ShareTables>()
    .selectFrom("received_shares")
    .select(["monitor", "site", "signature", "looks", "problem", "refusal"])
    .select(["analysis_digest as analysisDigest", "public_key as publicKey", "made_at as madeAt"])
    .select(sql<number>`extract(epoch from ${NOW} - asked_at)::float8`.as("secondsSinceAsked"))
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .execute();
  const received = new Map(monitors.map((monitor) => [monitor, new Map<string, Received>()]));
  for (const { monitor, site, ...row } of rows) received.get(monitor)?.set(site, row);
  return received;
}

/** A `refusal` that is undefined leaves the last one standing. */
export async function recordAsked(
  db: Db,
  key: { readonly monitor: string; readonly site: string },
  outcome: { readonly problem: string | null; readonly refusal?: string | null },
): Promise<void> {
  const row = { ...outcome, asked_at: NOW };
  await db
    .withTables<ShareTables>()
    .insertInto("received_shares")
    .values({ ...key, ...row })
    .onConflict((c) => c.columns(["monitor", "site"]).doUpdateSet(row))
    .execute();
}

interface Accepted {
  readonly monitor: string;
  readonly site: string;
  readonly signature: string;
  readonly analysisDigest: string;
  readonly publicKey: string;
  readonly madeAt: string;
  readonly looks: readonly SiteLook[];
}

/** After `recordAsked`. It takes the place only of the share that it was checked against, as another replica may be quicker. */
export async function acceptShare(db: Db, share: Accepted, replaces: string | null): Promise<void> {
  await db
    .withTables<ShareTables>()
    .updateTable("received_shares")
    .set({
      document: JSON.stringify(share),
      signature: share.signature,
      analysis_digest: share.analysisDigest,
      public_key: share.publicKey,
      made_at: new Date(share.madeAt),
      looks: share.looks.length,
    })
    .where((eb) => eb.and({ monitor: share.monitor, site: share.site }))
    .where("signature", "is not distinct from", replaces)
    .execute();
}

/** Each site's accepted share of one monitor. */
export async function receivedShares(db: Db, monitor: string): Promise<Map<string, Accepted>> {
  const rows = await db
    .withTables<ShareTables>()
    .selectFrom("received_shares")
    .select(["site", "document"])
    .where("monitor", "=", monitor)
    .where("document", "is not", null)
    .execute();
  return new Map(rows.map(({ site, document }) => [site, document as unknown as Accepted]));
}
