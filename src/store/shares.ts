/** The shares that a hub has received. */
import { type ColumnType, type Generated, sql } from "kysely";
import type { SiteLook } from "../stats/pooling/evidence.js";
import { NOW } from "./clock.js";
import type { Db } from "./tables.js";

export type Optional<Value> = ColumnType<Value | null, Value | null | undefined, Value | null>;

// An alias, since `withTables` takes no interface.
type ShareTables = {
  received_shares: {
    monitor: string;
    site: string;
    document: ColumnType<{ looks: SiteLook[] } | null, undefined, string>;
    signature: Optional<string>;
    analysis_digest: Optional<string>;
    public_key: Optional<string>;
    made_at: Optional<Date>;
    looks: Generated<number>;
    ended: Generated<boolean>;
    faults: Generated<string[]>;
    former_keys: Generated<string[]>;
    revoked: Generated<boolean>;
    stray: Optional<string>;
    problem: Optional<string>;
    refusal: Optional<string>;
    asked_at: Date;
  };
};

/** What a hub knows of one site for one monitor. The first four are null until a share has been accepted. */
export interface Received {
  readonly signature: string | null;
  readonly analysisDigest: string | null;
  readonly publicKey: string | null;
  readonly madeAt: Date | null;
  readonly looks: number;
  readonly ended: boolean;
  readonly faults: readonly string[];
  readonly formerKeys: readonly string[];
  readonly revoked: boolean;
  readonly stray: string | null;
  readonly problem: string | null;
  readonly refusal: string | null;
  readonly secondsSinceAsked: number;
}

/** By monitor, then by site. */
export async function listReceived(db: Db, monitors?: readonly string[]): Promise<Map<string, Map<string, Received>>> {
  const rows = await db
    .withTables<ShareTables>()
    .selectFrom("received_shares")
    .select(["monitor", "site", "signature", "looks", "problem", "refusal", "stray"])
    .select(["ended", "faults", "revoked", "former_keys as formerKeys"])
    .select(["analysis_digest as analysisDigest", "public_key as publicKey", "made_at as madeAt"])
    .select(sql<number>`extract(epoch from ${NOW} - asked_at)::float8`.as("secondsSinceAsked"))
    .$if(monitors !== undefined, (q) => q.where("monitor", "=", sql<string>`any(${monitors})`))
    .execute();
  const received = new Map(monitors?.map((monitor) => [monitor, new Map<string, Received>()]));
  for (const { monitor, site, ...row } of rows)
    received.set(monitor, (received.get(monitor) ?? new Map()).set(site, row));
  return received;
}

/** A `refusal` that is undefined leaves the last one standing. */
export async function recordAsked(
  db: Db,
  key: { readonly monitor: string; readonly site: string },
  outcome: { readonly problem: string | null; readonly refusal?: string | null; readonly stray?: string | null },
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
  readonly ended?: true;
  readonly faults?: readonly string[];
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
      ended: share.ended ?? false,
      faults: [...(share.faults ?? [])],
      revoked: false,
      former_keys: sql`array_remove(former_keys || nullif(public_key, ${share.publicKey}), null)`,
    })
    .where((eb) => eb.and({ monitor: share.monitor, site: share.site }))
    .where("signature", "is not distinct from", replaces)
    .execute();
}

/** Marks the accepted shares that these keys signed, and no others. */
export async function setRevoked(db: Db, monitors: readonly string[], keys: readonly string[]): Promise<void> {
  const isRevoked = sql<boolean>`coalesce(public_key = any(${keys}::text[]), false)`;
  await db
    .withTables<ShareTables>()
    .updateTable("received_shares")
    .set({ revoked: isRevoked })
    .where("monitor", "=", sql<string>`any(${monitors})`)
    .where("revoked", "<>", isRevoked)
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
