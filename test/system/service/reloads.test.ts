import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { query } from "../../support/database.js";
import { FOUR_TABLES, userDatabase } from "../../support/database-layouts.js";
import { request } from "../../support/database-records.js";

const TABLES = { kind: "tables", extractedThrough: { query: "select max(day) from loads" } };
const eventsBy = (events) => ({
  ...TABLES,
  kind: "queries",
  queries: {
    persons: "table persons",
    observation_periods: "table observation_periods",
    exposures: "table exposures",
    events,
  },
});
const eventsIn = (name) => ({ ...TABLES, tables: { events: { name } } });
const OLD = "values ('1', 'e', date '1970-01-02')";
const NEW = "values ('1', 'e', date '1970-01-02'), ('1', 'e', '1970-01-03')";
const REFILL = `truncate events; insert into events ${NEW}`;
const NEXT_DAY = "update loads set day = day + 1";
const PARTS = `create table parts (like events) partition by list (code);
  create table part partition of parts default; insert into parts ${OLD};`;

async function warehouse(setUp = "") {
  const database = await userDatabase(`${FOUR_TABLES} create table loads as select date '1970-01-11' as day;
    insert into persons values ('1', '1970-01-01'); insert into events ${OLD}; ${setUp}`);
  const loader = new pg.Client({ connectionString: database.url }).on("error", () => {});
  await loader.connect();
  onTestFinished(() => loader.end());
  const waiting = `select from pg_stat_activity where datname = current_database()
    and (wait_event_type = 'Lock' or query = 'rollback to locks')`;
  const untilBlocked = () => vi.waitFor(async () => expect(await query(database.url, waiting)).toHaveLength(1), 10_000);
  return { ...database, loader, untilBlocked };
}

async function seen(source) {
  const { extractedThrough, records } = await source.read(request());
  return [extractedThrough, [...records.events.day].sort()];
}

test.each([
  ["a table", "", TABLES, REFILL],
  ["a view", "create view v as table events", eventsIn("v"), REFILL],
  ["a query", "", eventsBy("select * from events where code <> 'x'"), REFILL],
  ["a partition", PARTS, eventsIn("parts"), `truncate part; insert into parts ${NEW}`],
  [
    "a materialized view",
    "create materialized view m as table events",
    eventsIn("m"),
    `${REFILL}; refresh materialized view m`,
  ],
  [
    "a table of which only some columns may be read",
    "revoke select on events from current_user; grant select (person_id, code, event_date) on events to current_user",
    TABLES,
    REFILL,
  ],
  [
    "a table that is made anew",
    "",
    TABLES,
    `create table fresh (like events); insert into fresh ${NEW}; drop table events; alter table fresh rename to events`,
  ],
])("a read that waits for the reload of %s sees the new rows", async (_, setUp, config, reload) => {
  const { open, loader, untilBlocked } = await warehouse(setUp);
  const [used, unused] = [open(config), open(config)];
  expect(await seen(used)).toEqual([10, [1]]);
  for (const [source, through] of [
    [used, 11],
    [unused, 12],
  ]) {
    await loader.query(`begin; ${reload}; ${NEXT_DAY}`);
    const result = seen(source);
    await untilBlocked();
    await loader.query("commit");
    expect(await result).toEqual([through, [1, 2]]);
  }
});

// The function hides its table until it runs, by when the snapshot has begun.
const gated = (table) => `create function gated() returns setof ${table} language plpgsql stable as
  $$ begin perform pg_advisory_xact_lock_shared(1); return query table ${table}; end $$;`;

test.each([
  ["a truncation", gated("events"), REFILL],
  [
    "a swap of names",
    `create table staging (like events); create function gated() returns table (person_id text, code text, event_date date)
     language plpgsql stable as $$ begin perform pg_advisory_xact_lock_shared(1); return query table events; end $$`,
    `insert into staging ${NEW}; alter table events rename to old; alter table staging rename to events`,
  ],
  [
    "a view pointed at another table",
    `create table staging (like events); create view v as table events; ${gated("v")}`,
    `insert into staging ${NEW}; create or replace view v as table staging`,
  ],
  [
    "an exchange of partitions",
    `${PARTS} create table staging (like events); ${gated("parts")}`,
    `insert into staging ${NEW}; alter table parts detach partition part; alter table parts attach partition staging default`,
  ],
])("a read starts again after %s that no lock could prevent", async (_, setUp, reload) => {
  const { open, loader, untilBlocked } = await warehouse(setUp);
  await loader.query("select pg_advisory_lock(1)");
  const result = seen(open(eventsBy("select * from gated()")));
  await untilBlocked();
  await loader.query(`${reload}; ${NEXT_DAY}`);
  await loader.query("select pg_advisory_unlock(1)");
  expect(await result).toEqual([11, [1, 2]]);
});

test("rows committed during a read are left for the next", async () => {
  const { open, loader, untilBlocked } = await warehouse(gated("events"));
  await loader.query("select pg_advisory_lock(1)");
  const result = seen(open(eventsBy("select * from gated()")));
  await untilBlocked();
  await loader.query(`insert into events ${NEW}; ${NEXT_DAY}; analyze`);
  await loader.query("select pg_advisory_unlock(1)");
  expect(await result).toEqual([10, [1]]);
});

test.each([true, false])("a waiting read holds no table that the load needs next (first read: %s)", async (first) => {
  const { open, loader, untilBlocked } = await warehouse();
  const source = open(TABLES);
  if (!first) await seen(source);
  await loader.query(`begin; ${REFILL}`);
  const result = seen(source);
  await untilBlocked();
  await loader.query("lock table persons, observation_periods, exposures, loads nowait; commit");
  expect(await result).toEqual([10, [1, 2]]);
});

test("the extraction date is read again when its table was reloaded", async () => {
  const { open, loader, untilBlocked } = await warehouse();
  await loader.query("begin; truncate loads; insert into loads values ('1970-01-21')");
  const state = open(TABLES).state();
  await untilBlocked();
  await loader.query("commit");
  expect((await state).extractedThrough).toBe(20);
});

test.each(["events", "v"])("a load of %s that outlasts the timeout fails the read, and says so", async (name) => {
  const { open, loader } = await warehouse("create view v as table events");
  const source = open({ ...eventsIn(name), statementTimeoutSeconds: 1 });
  await seen(source);
  await loader.query(`begin; ${REFILL}`);
  await expect(seen(source)).rejects.toThrow(/^source claims: public\.\w+ was locked, as by a load, for over 1 s/);
  expect((await source.state()).extractedThrough).toBe(10);
});

test("a table that the source no longer reads may be dropped", async () => {
  const { open, loader } = await warehouse("create view v as table events");
  const source = open(eventsIn("v"));
  await seen(source);
  await loader.query(`create table other (like events); insert into other ${NEW};
    create or replace view v as table other; drop table events`);
  expect(await seen(source)).toEqual([10, [1, 2]]);
});
