import type { ColumnType, Generated, Kysely } from "kysely";
import type { AlertKind } from "../config/alert-kinds.js";
import type { Look } from "../stats/looks/look.js";
import type { CaseVerdict } from "../stats/review/chart-review.js";
import type { Review } from "../stats/review/review.js";
import type { Ranking } from "../stats/screen/ranking.js";
import type { AlertFacts, Reason } from "./alert-facts.js";
import type { Fault } from "./health-facts.js";
import type { RecordsTables } from "./records-tables.js";

/** Written as JSON text, read back parsed. */
type Json<T> = ColumnType<T, string, string>;

export type AlertState = "open" | "acknowledged" | "closed";

/** What a person can do to an alert. A note leaves its state as it is. */
export type AlertAction = "acknowledged" | "closed" | "noted";

export type CaseAction = "cases-listed" | "verdicts-loaded";

/** A decision on a signal. `reopened` takes the last one back. */
export type Outcome = "validated" | "not-validated" | "confirmed" | "refuted" | "reopened";

export type ReplacedBy = "restatement" | "verdicts" | "erasure";

export interface DigestedLook extends Look {
  readonly dataDigest: string;
  /** Its tests went on from a look whose records had changed, so only the restated path says where they stand. */
  readonly afterChange?: true;
}

/** Who made a correction, and why. */
export interface Signature {
  readonly actor: string;
  readonly note: string;
}

export interface AddedCode {
  readonly exposure: string;
  readonly code: string;
  readonly isPrefix: boolean;
}

/** Rows by table. */
export type Sizes = Readonly<Partial<Record<string, number>>>;

export interface Tables extends RecordsTables {
  faults: { alert: string; monitor: string; fault: Fault; cause: string; ended: Generated<boolean> };
  watched: { monitor: string; last_look: number | null; sizes: ColumnType<Sizes | null, never, string> };
  definitions: {
    digest: string;
    definition: Json<Record<string, unknown>>;
    earlier_meaning: ColumnType<Record<string, unknown> | null, never, never>;
  };
  monitors: {
    id: string;
    catching_up_at: Date | null;
    checked_revision: string | null;
    seals: Buffer | null;
    failures: Generated<number>;
    failures_in_a_row: Generated<number>;
    error: string | null;
    retry_at: Date | null;
  };
  looks: {
    monitor: string;
    look: number;
    previous: number | null;
    result: Json<Look>;
    definition: string;
    data_digest: string;
    extracted_through: string;
    skipped_rows: number;
    rules_edition: number;
    version: string;
    seconds: number;
    taken_at: Generated<Date>;
  };
  restatements: {
    monitor: string;
    late_events: number;
    withdrawn_events: number;
    latest: ColumnType<Look | null, string | null, never>;
    looks: Json<DigestedLook[]>;
    reasons: Json<Reason[]>;
    restated_at: Generated<Date>;
  };
  added_codes: {
    id: Generated<number>;
    monitor: string;
    after_look: number;
    definition: Json<Record<string, unknown>>;
    codes: Json<AddedCode[]>;
    actor: string;
    note: string;
    at: Generated<Date>;
  };
  replaced_reviews: {
    monitor: string;
    look: number;
    id: Generated<number>;
    cause: Generated<ReplacedBy>;
    through_position: number | null;
    result: Json<Review>;
    version: string | null;
    reviewed_at: Date | null;
  };
  reviews: {
    monitor: string;
    look: number;
    result: ColumnType<Review | null, never, string | null>;
    version: string | null;
    reviewed_at: Date | null;
    attempts: Generated<number>;
    error: string | null;
    retry_at: Generated<Date>;
    round: Generated<number>;
    uses_verdicts: Generated<boolean>;
  };
  case_verdicts: {
    monitor: string;
    person_id: string;
    event_date: string;
    verdict: CaseVerdict["verdict"];
    level: number | null;
    onset: string | null;
    missing_since: string | null;
  };
  signal_steps: {
    id: Generated<number>;
    signal: string;
    after_alert: string;
    owner: string | null;
    due: string | null;
    outcome: Outcome | null;
    cleared: Generated<("owner" | "due")[]>;
    actor: string;
    note: string;
    at: Generated<Date>;
  };
  screens: {
    id: string;
    schedule: string;
    next_run_at: Generated<Date>;
    failures_in_a_row: Generated<number>;
    error: string | null;
  };
  screen_runs: {
    screen: string;
    run: number;
    through: string;
    definition: Json<Record<string, unknown>>;
    result: Json<Ranking>;
    findings: number;
    version: string;
    ran_at: Generated<Date>;
  };
  sources: { name: string; extracted_through: string | null; error: string | null; failing_since: Date | null };
  replicas: { id: string; configuration: string; rank: number; seen_at: Date };
  alerts: {
    id: string;
    position: Generated<number>;
    monitor: string;
    look: number;
    kind: AlertKind;
    facts: Json<AlertFacts>;
    state: Generated<AlertState>;
    created_at: Generated<Date>;
  };
  deliveries: {
    id: Generated<number>;
    alert: string;
    channel: string;
    reminder: Generated<number>;
    created_at: Generated<Date>;
    attempts: Generated<number>;
    retry_at: Generated<Date>;
    leased_until: Generated<Date>;
    reached: Generated<string[]>;
    error: string | null;
    delivered_at: Date | null;
    reached_at: Date | null;
    refused_at: Date | null;
    paused_until: Date | null;
  };
  refusals: { channel: string; recipient: string; reason: string; since: Generated<Date> };
  audit: {
    id: Generated<number>;
    alert: string | null;
    monitor: string | null;
    action: AlertAction | CaseAction;
    actor: string;
    note: string;
    details: ColumnType<Record<string, number> | null, string | undefined, never>;
    at: Generated<Date>;
  };
}

/** The store, a connection or a transaction. */
export type Db = Kysely<Tables>;
