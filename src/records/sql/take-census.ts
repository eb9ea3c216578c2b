/** Describes a whole database source. The database does the counting, and only a study's cases are read out of it. */

import { sql } from "kysely";
import { InputError } from "../../errors.js";
import { type Day, FAR_FUTURE, FAR_PAST } from "../../stats/day.js";
import type { CodeSet } from "../../stats/timeline/code-set.js";
import type { Records } from "../../stats/timeline/records.js";
import { joinedNames, usesDoseNumbers } from "../case-request.js";
import {
  type AttributeCensus,
  CLOSE_DAYS,
  type CodedCensus,
  comparedCodes,
  type Delays,
  type DoseCensus,
  LONG_INTERVAL,
  MAX_CODES,
  MAX_DELAY_DAYS,
  MAX_VALUES,
  type Surveyed,
  studySets,
  Tally,
} from "../census.js";
import { reportUndivided } from "../code-lists.js";
import type { CodedName } from "../code-oddities.js";
import { endRecords, horizonBy, reportCutPeriods } from "../data-end.js";
import { reportCutStarts } from "../data-start.js";
import { Supplies } from "../days-supply.js";
import { reportFutureDoses, reportReversals, Statuses, unknownStatusRefusal } from "../not-doses.js";
import { Oddities, type OddityKind } from "../oddity.js";
import { reportUnmapped } from "../omop.js";
import type { CaseRequest, SourceState } from "../source.js";
import { BadRowCounts } from "./bad-rows.js";
import { type CheckedRows, checkedRows, NO_DOSE_GIVEN, type Sql, UNMAPPED } from "./checked-rows.js";
import { withoutExclusions } from "./codes.js";
import { LifeCounting } from "./count-lives.js";
import { attributesIn, type Layout, type PersonTable, withJoins } from "./layout.js";
import { CaseReading } from "./read-cases.js";
import type { SnapshotOptions } from "./reloads.js";
import type { Snapshot } from "./snapshot.js";
import { labelledAttributes } from "./values.js";

/** What a read of the cases reports of them alone, and the census of everyone. */
const COUNTED_FOR_ALL: readonly OddityKind[] = [
  "bad-rows",
  "unreadable-extra",
  "unreadable-values",
  "unmapped-concept",
  "days-supply",
  "far-ends",
  "not-given",
  "unknown-status",
  "reversed-doses",
  "future-doses",
  "start-cut",
  "code-lists",
  "one-period",
  "eras-read",
  "eras-passed-over",
  "guessed-births",
  "births-moved",
  "before-birth",
  "just-before-birth",
  "after-death",
  "impossible-dates",
  "late-records",
  "unknown-persons",
];

export async function takeCensus(
  snapshot: Snapshot,
  source: Pick<SnapshotOptions, "layout"> & { state(snapshot: Snapshot): Promise<SourceState>; skipBadRows: boolean },
  request?: CaseRequest,
): Promise<Surveyed> {
  const layout = await source.layout(snapshot);
  // A bad extraction date, or a study that does not fit, leaves the rest to describe.
  const state = await snapshot.orRefusal(() => source.state(snapshot));
  const refusals = typeof state === "string" ? [state] : [];
  const lastDay = typeof state === "string" ? undefined : state.extractedThrough;
  const extractedFrom = typeof state === "string" ? undefined : state.extractedFrom;
  const ofCases = new Oddities();
  const forStudy =
    request && (await snapshot.orRefusal(() => readCases(layout, extractedFrom, lastDay, request, ofCases)));
  const records = typeof forStudy === "object" ? forStudy : undefined;
  const study = records && request?.study;
  // Every join here is of whole tables and best hashed, which the planner cannot tell from the computed ids.
  for (const setting of ["enable_nestloop = off", "enable_mergejoin = off", "work_mem = '64MB'"])
    await snapshot.raw("settings", sql`set local ${sql.raw(setting)}`);

  const oddities = new Oddities();
  oddities.addAll(layout.oddities);
  const exact = (table: CodedName): Promise<readonly CodeSet[]> =>
    withoutExclusions(layout[table], studySets(study, table), records?.descendants);
  const sets = { exposures: await exact("exposures"), events: await exact("events") };
  const usesDoses = !request?.study || usesDoseNumbers(request);
  const rows = checkedRows(layout, sets, records?.descendants, usesDoses);
  const bad = new BadRowCounts(oddities);
  const counting = new Counting(layout, rows, bad, oddities);
  const periods = await counting.periods();
  const coded = async (table: CodedName): Promise<CodedCensus> => {
    // A further column that the database cannot give leaves the rest to describe.
    const attributes = await snapshot.orRefusal(async () => {
      const named = records && request ? attributesIn(layout, request)[table] : [];
      const names = joinedNames([{ [table]: [...(await labelledAttributes(layout[table])), ...named] }]);
      const checked = checkedRows(withJoins(layout, names), sets, records?.descendants, usesDoses, names);
      return counting.attributes(table, checked[table], names[table]);
    });
    if (typeof attributes === "string")
      oddities.add("unreadable-extra", table, "the database cannot give its further columns");
    return { ...(await counting.coded(table)), attributes: typeof attributes === "string" ? [] : attributes };
  };
  const [exposures, events] = [await coded("exposures"), await coded("events")];
  reportUndivided("exposures", exposures.codes, oddities);
  reportUndivided("events", events.codes, oddities);
  await counting.suppliesAndStatuses();
  const horizon = horizonBy(
    (from, through) => events.days.count(from, through),
    (limit) => events.days.range(limit)?.[1] ?? FAR_PAST,
  );
  const persons = await new LifeCounting(layout, rows, bad, oddities).count(horizon, lastDay);
  if (lastDay !== undefined) reportCutPeriods(periods.ends.count(lastDay + 1, FAR_FUTURE - 1), lastDay, oddities);
  if (extractedFrom !== undefined)
    reportCutStarts(periods.starts.count(-Infinity, extractedFrom - 1), extractedFrom, oddities);
  reportFutureDoses((from) => exposures.days.count(from), horizon, oddities);
  const doses = await counting.doses(comparedCodes(exposures));
  const delays = await counting.delays(horizon, study !== undefined);
  if (bad.total > 0 && !source.skipBadRows)
    refusals.push("there are bad rows, and a read that meets one fails; correct them, or set skipBadRows: true");
  const doubt = unknownStatusRefusal(oddities.list(), exposures.days.count(), request?.rowAttributes);
  if (doubt && !source.skipBadRows) refusals.push(doubt);
  return {
    refusals,
    census: { persons, periods, exposures, events, doses, delays, horizon },
    extractedThrough: lastDay,
    lastDay,
    oddities: [...oddities.list(), ...ofCases.list().filter(({ kind }) => !COUNTED_FOR_ALL.includes(kind))],
    forStudy,
  };
}

async function readCases(
  layout: Layout,
  extractedFrom: Day | undefined,
  lastDay: Day | undefined,
  request: CaseRequest,
  oddities: Oddities,
): Promise<Records> {
  if (lastDay === undefined) throw new InputError("the source has no extraction date");
  const uncounted = { ...request, countPopulation: false };
  const rows = await new CaseReading(layout, [uncounted]).read({ extractedFrom, extractedThrough: lastDay });
  const { records } = rows.recordsFor(uncounted, new BadRowCounts(oddities), oddities);
  return endRecords(records, lastDay, new Oddities()).records;
}

class Counting {
  constructor(
    private readonly layout: Layout,
    private readonly rows: CheckedRows,
    private readonly bad: BadRowCounts,
    private readonly oddities: Oddities,
  ) {}

  private ask<Row extends unknown[]>({ relation }: PersonTable, query: Sql): Promise<Row[]> {
    return relation.snapshot.raw<Row>(relation.label, query);
  }

  private async people(table: "periods" | CodedName): Promise<number> {
    const ids = sql`select distinct id from ${this.rows[table]} r where fault is null`;
    return (await this.ask<[number]>(this.layout[table], sql`select count(*) from (${ids}) d`))[0][0];
  }

  async periods(): Promise<{ people: number; starts: Tally; ends: Tally }> {
    const { periods } = this.layout;
    const [starts, ends] = [new Tally(), new Tally()];
    const groups = await this.ask<[string | null, Day | null, Day | null, boolean, number]>(
      periods,
      sql`select fault, day, last, grouping(day) = 0, count(*) from ${this.rows.periods} r
        group by grouping sets ((fault, day), (fault, last))`,
    );
    for (const [fault, day, last, byStart, rows] of groups) {
      if (fault === null) (byStart ? starts : ends).add((byStart ? day : last) as Day, rows);
      else if (byStart) this.bad.of("observation_periods", periods)(fault, rows);
    }
    return { people: await this.people("periods"), starts, ends };
  }

  async coded(name: CodedName): Promise<Omit<CodedCensus, "attributes">> {
    const [table, checked] = [this.layout[name], this.rows[name]];
    const [days, studyDays] = [new Tally(), new Tally()];
    const byDay = sql`select fault, day, listed, count(*) from ${checked} r group by 1, 2, 3`;
    for (const [fault, day, listed, rows] of await this.ask<[string | null, Day, boolean, number]>(table, byDay)) {
      if (fault === UNMAPPED) reportUnmapped(name, rows, this.oddities);
      else if (fault === NO_DOSE_GIVEN) continue;
      else if (fault !== null) this.bad.of(name, table)(fault, rows);
      else for (const tally of listed ? [days, studyDays] : [days]) tally.add(day, rows);
    }
    const codes = await this.ask<[string, number, number, number]>(
      table,
      sql`select code, sum(n)::bigint, count(*), count(*) over ()
        from (select code, count(*) as n from ${checked} r where fault is null group by code, id) pairs
        group by code order by 2 desc, code limit ${MAX_CODES}`,
    );
    return {
      people: await this.people(name),
      days,
      studyDays,
      codes: codes.map(([code, rows, people]) => ({ code, rows, people })),
      distinctCodes: codes[0]?.[3] ?? 0,
    };
  }

  /** `checked` has these attributes. */
  async attributes(table: CodedName, checked: Sql, names: readonly string[]): Promise<AttributeCensus[]> {
    if (names.length === 0) return [];
    const cells = names.map((_, at) => sql`(${sql.lit(at)}, coalesce(${sql.id(`a${at}`)}, '') collate "C")`);
    const pairs = sql`select place, value, count(*) as n
      from ${checked} r cross join lateral (values ${sql.join(cells)}) c(place, value) where fault is null group by 1, 2, id`;
    const counts = sql`select place, value, sum(n)::bigint, count(*) as people, count(*) over (partition by place) as kinds,
      row_number() over (partition by place order by sum(n) desc, value) as rank from (${pairs}) p group by 1, 2`;
    const found = await this.ask<[number, string, number, number, number]>(
      this.layout[table],
      sql`select * from (${counts}) c where rank <= ${sql.lit(MAX_VALUES)}`,
    );
    const all = names.flatMap((name, at) => {
      const own = found.filter(([place]) => place === at);
      const codes = own.map(([, code, rows, people]) => ({ code, rows, people }));
      return own.length > 0 ? { name, codes, distinctCodes: own[0][4] } : [];
    });
    return all.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  async suppliesAndStatuses(): Promise<void> {
    const { exposures } = this.layout;
    if (!exposures.supply && !exposures.status && !exposures.marksReversals) return;
    const [supplies, statuses] = [new Supplies(), new Statuses()];
    const groups = await this.ask<[string | null, boolean, string | null, boolean, number]>(
      exposures,
      sql`select supply, far, status, reversal, count(*) from ${this.rows.exposures} r
        where fault is null or fault = ${NO_DOSE_GIVEN} group by 1, 2, 3, 4`,
    );
    for (const [days, far, status, reversal, rows] of groups) {
      if (reversal) reportReversals(rows, this.oddities);
      else if (statuses.isDose(status, rows)) supplies.endOf(0, far ? FAR_FUTURE : undefined, days, rows);
    }
    supplies.report(this.oddities);
    statuses.report(this.oddities);
  }

  async doses(compared: readonly string[]): Promise<DoseCensus> {
    const { exposures } = this.layout;
    const given = sql`(select id, code, day, array_position(${compared}::text[], code collate "C") as rank
      from ${this.rows.exposures} r where fault is null)`;
    const gaps = sql`select rank, day - lag(day) over (partition by id, code collate "C" order by day) as apart from ${given} d`;
    const intervals = new Map(compared.map((code) => [code, new Tally()]));
    let close = 0;
    for (const [rank, apart, rows] of await this.ask<[number | null, number, number]>(
      exposures,
      sql`select rank, least(apart, ${sql.lit(LONG_INTERVAL)}), count(*) from (${gaps}) g where apart is not null group by 1, 2`,
    )) {
      if (apart > 0 && apart <= CLOSE_DAYS) close += rows;
      if (rank !== null) intervals.get(compared[rank - 1])?.add(apart, rows);
    }
    const pairs = await this.ask<[number, number, number, number]>(
      exposures,
      sql`select a, b, count(*), count(distinct id)
        from (select id, array_agg(distinct rank) as ranks from ${given} d where rank is not null
          group by id, day having min(rank) < max(rank)) g, unnest(ranks) a, unnest(ranks) b
        where a < b group by a, b`,
    );
    const sameDay = pairs.map(([a, b, days, people]) => ({
      codes: [compared[a - 1], compared[b - 1]] as const,
      days,
      people,
    }));
    return { close, intervals, sameDay };
  }

  async delays(horizon: Day, outcomeOnly: boolean): Promise<Delays> {
    const delays = { waits: new Tally(), days: new Tally(), lastRecorded: FAR_PAST, longer: 0 };
    if (!this.layout.events.recorded) return delays;
    const waits = sql`select day, case when recorded > day and recorded <= ${sql.lit(horizon)} then recorded - day else 0 end as wait
      from ${this.rows.events} r where fault is null and ${outcomeOnly ? sql`listed` : sql`true`}`;
    const groups = await this.ask<[boolean, Day | null, number | null, Day | null, number]>(
      this.layout.events,
      sql`select long, day, wait, max(day + wait) filter (where wait > 0), count(*)
        from (select *, wait > ${sql.lit(MAX_DELAY_DAYS)} as long from (${waits}) w) l
        group by grouping sets ((long, day), (long, wait))`,
    );
    for (const [long, day, wait, recorded, rows] of groups) {
      if (long) delays.longer += day === null ? rows : 0;
      else if (day === null) delays.waits.add(wait as number, rows);
      else {
        delays.days.add(day, rows);
        delays.lastRecorded = Math.max(delays.lastRecorded, recorded ?? FAR_PAST);
      }
    }
    return delays;
  }
}
