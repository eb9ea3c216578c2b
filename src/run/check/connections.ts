import { isIP, type Socket } from "node:net";
import { TLSSocket } from "node:tls";
import type pg from "pg";
import type { Config } from "../../config/config.js";
import { messageOf } from "../../errors.js";
import type { Store } from "../../store/open-store.js";
import { type Connection, checkOut, createPool, urlConnection } from "../../store/postgres/pool.js";
import { POOLED, sharesSessions } from "../../store/postgres/pooler.js";

export interface ConnectionFinding {
  readonly level: "warning" | "error";
  readonly subject: string;
  readonly message: string;
}

/** What `run` does to each table besides reading it. */
const WRITES: Readonly<Record<string, readonly string[]>> = {
  alerts: ["insert", "update"],
  audit: ["insert"],
  case_verdicts: ["insert", "update", "delete"],
  definitions: ["insert"],
  deliveries: ["insert", "update", "delete"],
  faults: ["insert", "update"],
  known_branches: ["insert"],
  looks: ["insert"],
  monitors: ["insert", "update"],
  offered_shares: ["insert", "delete"],
  received_shares: ["insert", "update"],
  refusals: ["insert", "update", "delete"],
  removal_files: ["insert", "delete"],
  replaced_reviews: ["insert"],
  replicas: ["insert", "update", "delete"],
  restatements: ["insert", "delete"],
  reviews: ["insert", "update", "delete"],
  scan_looks: ["insert"],
  scans: ["insert", "update", "delete"],
  screen_runs: ["insert"],
  screens: ["insert", "update"],
  signal_steps: ["insert"],
  site_evidence: ["insert", "update"],
  sources: ["insert", "update"],
  watched: ["insert", "update", "delete"],
};

// The queue makes its schema on the first start, and a partition of its table of jobs for each new queue.
const MISSING_RIGHTS = `
  with queue as (select oid from pg_namespace where nspname = 'casewatch_queue'),
    job as (select relowner from pg_class where relnamespace = (table queue) and relname = 'job')
  select format('CREATE on database %I, to make the schema casewatch_queue', current_database()) as right
    where not exists (table job) and not has_database_privilege(current_database(), 'create')
  union all select upper(p) || ' on schema casewatch_queue' from queue, unnest(array['usage', 'create']) p
    where not has_schema_privilege(queue.oid, p)
  union all select 'ownership of the tables in casewatch_queue' from job where not pg_has_role(relowner, 'usage')
  union all select format('%s on casewatch.%I', string_agg(upper(p), ', '), relname)
    from pg_class c, jsonb_array_elements_text('["select"]' || coalesce($1::jsonb -> relname::text, '[]')) p
    where relnamespace = 'casewatch'::regnamespace and relkind in ('r', 'p') and not has_table_privilege(c.oid, p)
      and relname !~ '^(withdrawn|undo)_'
    group by relname`;

/** What is wrong with the way that a config's databases are reached. An unreachable source is left to other checks. */
export async function connectionFindings(
  store: Pick<Store, "pool" | "connection" | "embedded">,
  config: Pick<Config, "sources">,
): Promise<ConnectionFinding[]> {
  const findings: ConnectionFinding[] = [];
  const add = (level: ConnectionFinding["level"], subject: string, message: string | undefined): void => {
    if (message) findings.push({ level, subject, message });
  };
  if (!store.embedded) {
    try {
      add("warning", "database", await exposureOf(store.connection));
      for (const fault of await storeFaults(store)) add("error", "database", fault);
    } catch (error) {
      add("error", "database", messageOf(error));
    }
  }
  for (const [name, source] of Object.entries(config.sources)) {
    if (source.kind === "sites") continue;
    const [outcome] = await Promise.allSettled([(async () => exposureOf(urlConnection(source.url)))()]);
    if (outcome.status === "fulfilled") add("warning", `source ${name}`, outcome.value);
  }
  return findings;
}

async function storeFaults({ pool, connection }: Pick<Store, "pool" | "connection">): Promise<string[]> {
  const faults: string[] = [];
  if (await sharesSessions(connection)) faults.push(POOLED);
  const { rows } = await pool.query("select current_user as role, current_setting('transaction_read_only') as frozen");
  if (rows[0].frozen === "on") faults.push("it is read-only, as a replica is, and `run` must write to it");
  const missing = await pool.query<{ right: string }>(MISSING_RIGHTS, [JSON.stringify(WRITES)]);
  const rights = missing.rows.map(({ right }) => right);
  if (rights.length > 0) faults.push(`\`run\` needs rights that the role ${rows[0].role} lacks: ${rights.join("; ")}`);
  return faults;
}

/** Asks the socket, since a name does not say where it leads, nor `prefer` what the server agreed to. */
async function exposureOf(connection: Connection): Promise<string | undefined> {
  const pool = createPool({ ...connection, sessionSettings: false }, 1);
  try {
    const client = await checkOut(pool);
    const socket = (client as unknown as pg.Client).connection.stream as Socket;
    const link = { address: socket.remoteAddress, encrypted: socket instanceof TLSSocket, mode: connection.tls?.mode };
    client.release();
    return exposureWarning(link);
  } finally {
    await pool.end();
  }
}

export interface Link {
  /** The server's IP address. A Unix socket has none. */
  readonly address?: string;
  readonly encrypted: boolean;
  readonly mode?: string;
}

export function exposureWarning({ address = "", encrypted, mode }: Link): string | undefined {
  if (!isIP(address) || /^(::ffff:)?127\.|^::1$/i.test(address) || (encrypted && mode === "verify-full")) return;
  const remedy = "add sslmode=verify-full to the URL, with sslrootcert for a private authority";
  if (!encrypted)
    return `records cross the network to ${address} in plain text; turn on TLS at the server, and ${remedy}`;
  const unchecked = mode === "verify-ca" ? "name" : "certificate";
  return `the connection to ${address} is encrypted, but the server's ${unchecked} is not checked; ${remedy}`;
}
