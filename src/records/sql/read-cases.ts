/** Fetches all that some requests need, and judges nothing: `CaseRows` does that for each request. */

import { setImmediate as nextTurn } from "node:timers/promises";
import { type RawBuilder, type SqlBool, sql } from "kysely";
import type { Day } from "../../stats/day.js";
import { IntList } from "../../stats/numerics/int-list.js";
import { type CodeSet, codeTest } from "../../stats/timeline/code-set.js";
import { BIRTH_SPREAD_DAYS, EVENTS, EXPOSURES, PERIODS, PERSONS, type Values } from "../../stats/timeline/columns.js";
import type { AttributeValues, Records } from "../../stats/timeline/records.js";
import { RecordsBuilder } from "../../stats/timeline/records-builder.js";
import { STATUS } from "../../stats/timeline/ruled-out.js";
import { firstDayOfCases, joinedNames } from "../case-request.js";
import { Tally } from "../census.js";
import {
  type CodedName,
  codeCounts,
  type Descendants,
  listedSets,
  nearCodesOf,
  unaskedDescendants,
} from "../code-oddities.js";
import { withSpellings } from "../code-spellings.js";
import { type DataStart, startFinder, statedStart } from "../data-start.js";
import { Statuses } from "../not-doses.js";
import { periodFrom } from "../one-period.js";
import type { CaseRequest, SourceState } from "../source.js";
import { plainWhole } from "../whole-numbers.js";
import { CaseIds } from "./case-ids.js";
import { CaseRows, type EventsOfCode, NO_CASE, NO_ID, type RepeatedPerson, type RowNote } from "./case-rows.js";
import { isRealDay } from "./checked-rows.js";
import { distinctSets, findCodes, inSets, readDescendants, readUnaskedDescendants } from "./codes.js";
import { asDay, asText, isDay, splitByDate } from "./column.js";
import { readGroupings } from "./groupings.js";
import { attributesIn, hasAttribute, type Layout, type PersonTable, withJoins } from "./layout.js";
import { population } from "./population.js";
import { noStartText, SqlRowReader } from "./row-reader.js";
import { presentValues } from "./values.js";

// The cases' ids go back as a list, not as a join: a list reaches the indexes through any view or query, also when
// the tables give the id different types, and a read-only transaction can make no temporary table.
const IDS_PER_QUERY = 200_000;
const ROWS_A_TURN = 10_000;

const DEATH = PERSONS.columns.findIndex(({ key }) => key === "death");
const UNLISTED: Values = [];

type EventRow = [id: string, code: string, day: Day, ...unknown[]];
type Row = [id: string, ...unknown[]];
type Condition = RawBuilder<SqlBool>;

/** One read of the cases that any of the requests asks for. It gives up past `maxRows`. */
export class CaseReading {
  private readonly records = new RecordsBuilder();
  private readonly eventsByCode = new Map<string, EventsOfCode>();
  private readonly notes = new Map<string, RowNote>();
  private readonly repeated = new Map<number, RepeatedPerson>();
  private readonly readers: Record<"persons" | "periods" | CodedName, SqlRowReader>;
  private readonly layout: Layout;
  private readonly from: Day;
  private readonly through: Day;
  private descendants: Descendants | undefined;
  private unasked: Descendants | undefined;
  private rows = 0;

  constructor(
    unjoined: Layout,
    private readonly requests: readonly CaseRequest[],
    private readonly maxRows = Infinity,
  ) {
    const named = requests.map((request) => attributesIn(unjoined, request));
    const attributes = [...new Set(named.flatMap(({ persons }) => persons))];
    // Every study must know of a diagnosis that was ruled out.
    const { exposures, events } = joinedNames([
      ...named,
      { events: hasAttribute(unjoined.events, STATUS) ? [STATUS] : [] },
    ]);
    const layout = withJoins(unjoined, { exposures, events });
    this.layout = layout;
    this.readers = {
      persons: new SqlRowReader(PERSONS, layout.persons, attributes),
      periods: new SqlRowReader(PERIODS, layout.periods),
      exposures: new SqlRowReader(EXPOSURES, layout.exposures, exposures),
      events: new SqlRowReader(EVENTS, layout.events, events),
    };
    this.from = Math.min(...requests.map(firstDayOfCases));
    this.through = Math.max(...requests.map(({ through }) => through));
  }

  async read({ extractedFrom, extractedThrough: lastDay }: Omit<SourceState, "revision">): Promise<CaseRows> {
    const { layout, requests, eventsByCode, repeated } = this;
    const descendants = await readDescendants(layout, {
      events: listedBy(requests, "events"),
      exposures: listedBy(requests, "exposures"),
    });
    this.descendants = descendants;
    this.unasked = await readUnaskedDescendants(
      layout,
      listedBy(
        requests.filter(({ study }) => study),
        "exposures",
      ),
    );

    const { near, far } = splitByDate(layout.events.day, this.from, this.through);
    const forms = layout.idsAsWritten ? undefined : new Map<string, Set<string>>();
    const cases = await this.findCases(near, forms);
    const chunks: CaseIds[] = [];
    for (let at = 0; at < cases.length; at += IDS_PER_QUERY) {
      const ids = new CaseIds(cases.slice(at, at + IDS_PER_QUERY), forms);
      chunks.push(ids);
      await this.readPersons(ids);
      if (!("everyoneFrom" in layout.periods)) await this.readPeriods(ids);
      await this.readExposures(ids);
      if (far) await this.readEvents(ids, far);
      await this.readRelated(ids);
    }

    const groupings = requests.some(({ everyAttribute }) => everyAttribute)
      ? await readGroupings(layout.persons, chunks, cases.length, (id) => this.records.placeOf(id))
      : undefined;
    const counted = requests.some(({ countPopulation }) => countPopulation) ? await population(layout) : undefined;
    const records = { ...this.records.build(counted), descendants };
    const checked = lastDay === undefined ? [] : requests.filter(({ study }) => study);
    const present = {
      exposures: await this.presentCodes(records, checked, "exposures"),
      events: await this.presentCodes(records, checked, "events"),
    };
    const values = await presentValues(layout, records, checked);
    const starts = await this.findStarts(records, extractedFrom, lastDay);
    const notes = [...this.notes.keys()].sort().map((key) => this.notes.get(key) as RowNote);
    const ids = requests.some(({ withIds }) => withIds) ? cases : [];
    return new CaseRows({
      layout,
      lastDay,
      ids,
      records,
      groupings,
      eventsByCode,
      notes,
      repeated,
      present,
      values,
      starts,
      unasked: this.unasked,
    });
  }

  /** Which rows of a table to fetch. Look-alikes come along, which spares a query. */
  private wanted(
    table: CodedName,
    setsOf = (some: readonly CaseRequest[]): CodeSet[] =>
      table === "events" ? outcomesIn(some) : listedBy(some, table),
  ): Condition {
    const { requests } = this;
    if (table === "exposures" && requests.some(({ exposures }) => exposures === "all")) return sql`true`;
    const studied = requests.filter(({ study }) => study);
    const sets = [...setsOf(requests).map(withSpellings), ...setsOf(studied).map(nearCodesOf)];
    if (table === "exposures")
      sets.push(...listedBy(studied, table).map((set) => unaskedDescendants(set, this.unasked)));
    return inSets(this.layout[table].code, sets, this.descendants);
  }

  private countRow(): void {
    if (++this.rows > this.maxRows) throw new Error("the requests have too many rows to be read together");
  }

  private note(id: string, what: Omit<RowNote, "people">): void {
    const key = `${what.table}\0${what.kind}\0${what.text}\0${what.code}`;
    const note = this.notes.get(key) ?? { ...what, people: [] };
    if (note.people.push(this.records.placeOf(id) ?? NO_CASE) === 1) this.notes.set(key, note);
  }

  /** Some cases' rows of a table. Where `table` has codes, the code is the first of the values. */
  private each<Fetched extends Row>(
    ids: CaseIds,
    [table, from]: [RowNote["table"], PersonTable],
    values: readonly RawBuilder<unknown>[],
    where: Condition | undefined,
    take: (row: Fetched) => void,
  ): Promise<void> {
    return ids.each<Fetched>(from, values, where, (row, otherForm) => {
      this.countRow();
      if (otherForm) {
        const code = "code" in from ? String(row[1] ?? "") : undefined;
        this.note(row[0], { table, code, kind: "other-form", text: from.relation.label });
      }
      take(row);
    });
  }

  /** Numbers the cases in the order of their ids, so that sums over them do not depend on the query plan. */
  private async findCases(near: Condition, forms?: Map<string, Set<string>>): Promise<string[]> {
    const { events } = this.layout;
    const { from, through, records } = this;
    const isListed = codeTest(outcomesIn(this.requests).map(withSpellings), this.descendants);
    const ids = new Set<string>();
    const rows: EventRow[] = [];
    const plain = new Set<string>();
    await events.relation.each<[string | null, string, Day | null, ...unknown[]]>(
      [asText(events.person), ...this.readers.events.selected],
      sql`${this.wanted("events")} and ${near}`,
      (row) => {
        this.countRow();
        const [written, code, day] = row;
        const ofCode = this.eventsByCode.get(code) ?? this.beginCode(code);
        if (!isDay(day)) return void ofCode.undated++;
        const isKept = code !== events.unmapped && isListed(code);
        const id = (written && forms ? plainWhole(written) : written) ?? "";
        if (written && id !== written && (isKept || this.requests.length > 1))
          forms?.set(id, (forms.get(id) ?? new Set<string>()).add(written));
        else if (forms && this.requests.length > 1) plain.add(id);
        row[0] = id;
        rows.push(row as EventRow);
        if (id && isKept && day >= from && day <= through) ids.add(id);
      },
    );
    // A form that only another request's events have would bring a case more rows than it gets alone.
    if (this.requests.length > 1 && [...(forms ?? [])].some(([id, { size }]) => size > 1 || plain.has(id)))
      throw new Error("the events write one id in several forms");

    const cases = [...ids].sort();
    await inTurns(cases, (id) => records.personRow(id, UNLISTED));
    await inTurns(rows, (row) => {
      const person = row[0] ? (records.placeOf(row[0]) ?? NO_CASE) : NO_ID;
      const ofCode = this.eventsByCode.get(row[1]) as EventsOfCode;
      ofCode.person.push(person);
      ofCode.day.push(row[2]);
      if (person >= 0) this.addEvent(row);
    });
    return cases;
  }

  private beginCode(code: string): EventsOfCode {
    const ofCode = { undated: 0, person: new IntList(), day: new IntList() };
    this.eventsByCode.set(code, ofCode);
    return ofCode;
  }

  private addEvent(row: EventRow): void {
    const reader = this.readers.events;
    const fault = reader.read(row);
    if (fault) this.note(row[0], { table: "events", code: row[1], kind: "bad", text: fault });
    else this.records.row(EVENTS, row[0], row[1], reader.values, reader.attributesOf(row));
  }

  /** Of several deaths, the earliest stands. */
  private async readPersons(ids: CaseIds): Promise<void> {
    const { persons, deaths, periods } = this.layout;
    const reader = this.readers.persons;
    const died = new Map<string, Day>();
    const addDeath = (id: string, day: Day | null): void => {
      if (isDay(day)) died.set(id, Math.min(day, died.get(id) ?? day));
    };
    if (deaths) {
      const columns = [asDay(deaths.date)];
      await this.each<[string, Day | null]>(ids, ["persons", deaths], columns, undefined, (row) => addDeath(...row));
    }

    const seen = new Map<string, { values: (number | undefined)[]; attributes?: AttributeValues }>();
    const add = (id: string, values: (number | undefined)[], attributes?: AttributeValues): void => {
      values[DEATH] = died.get(id);
      this.records.personRow(id, values, attributes);
      const period = "everyoneFrom" in periods && periodFrom(periods.everyoneFrom, values[0] as Day, values[DEATH]);
      if (period) this.records.row(PERIODS, id, "", period);
    };
    await this.each(ids, ["persons", persons], [...reader.selected, ...persons.birthParts], undefined, (row) => {
      const id = row[0];
      const birth = persons.birthOf(row.slice(1 + reader.selected.length));
      const fault = birth ? reader.read(row) : "the birth date is missing or impossible";
      if (!birth || fault) return this.note(id, { table: "persons", kind: "bad", text: fault as string });
      const values = [...reader.values];
      values[0] = birth.day;
      values[1] = birth.knownTo && BIRTH_SPREAD_DAYS[birth.knownTo];
      addDeath(id, values[DEATH] ?? null);
      const attributes = reader.attributesOf(row);
      if (persons.unique) return add(id, values, attributes);
      const earlier = seen.get(id);
      if (!earlier) return void seen.set(id, { values, attributes });
      const person = this.records.placeOf(id) ?? NO_CASE;
      const { rows = 1, births = false, attributes: differing = [] } = this.repeated.get(person) ?? {};
      this.repeated.set(person, {
        rows: rows + 1,
        births: births || earlier.values[0] !== birth.day,
        attributes: Object.keys(attributes ?? {}).filter(
          (name) => differing.includes(name) || attributes?.[name] !== earlier.attributes?.[name],
        ),
      });
    });
    for (const [id, { values, attributes }] of seen) add(id, values, attributes);
  }

  private readPeriods(ids: CaseIds): Promise<void> {
    const reader = this.readers.periods;
    const table = "observation_periods";
    return this.each(ids, [table, this.layout.periods], reader.selected, undefined, (row) => {
      const fault = reader.read(row);
      if (fault) this.note(row[0], { table, kind: "bad", text: fault });
      else this.records.row(PERIODS, row[0], "", reader.values);
    });
  }

  private readExposures(ids: CaseIds): Promise<void> {
    const { exposures } = this.layout;
    const reader = this.readers.exposures;
    const table = "exposures";
    const statuses = new Statuses();
    return this.each(ids, [table, exposures], reader.selected, this.wanted(table), (row) => {
      const id = row[0];
      const code = (row[1] ?? "") as string;
      const status = code && reader.statusOf(row);
      if (status) this.note(id, { table, code, kind: "status", text: status });
      if (!statuses.isDose(status)) return;
      const fault = code ? reader.read(row) : `${exposures.code.name} is missing`;
      if (fault) return this.note(id, { table, code, kind: "bad", text: fault });
      if (reader.supply) this.note(id, { table, code, ...reader.supply });
      this.records.row(EXPOSURES, id, code, reader.values, reader.attributesOf(row));
    });
  }

  private readEvents(ids: CaseIds, far: Condition): Promise<void> {
    return this.each<EventRow>(
      ids,
      ["events", this.layout.events],
      this.readers.events.selected,
      sql`${this.wanted("events")} and ${far}`,
      // Those without a date were counted when the cases were found.
      (row) => isDay(row[2]) && this.addEvent(row),
    );
  }

  /** The rows that the outcomes' rules look for, where they did not come with the outcomes' own. */
  private async readRelated(ids: CaseIds): Promise<void> {
    const relatedIn = (some: readonly CaseRequest[]): CodeSet[] =>
      distinctSets(some.flatMap(({ related = [] }) => related));
    if (relatedIn(this.requests).length === 0) return;
    const { events } = this.layout;
    const isNew = sql`(not ${this.wanted("events")} or not ${isRealDay(asDay(events.day))})`;
    const where = sql<SqlBool>`${this.wanted("events", relatedIn)} and ${isNew}`;
    await this.each<EventRow>(ids, ["events", events], this.readers.events.selected, where, (row) => {
      if (isDay(row[2])) this.addEvent(row);
      else this.note(row[0], { table: "events", code: row[1], kind: "undated", text: noStartText(events.day) });
    });
  }

  /** Only a code that no case has is looked for among everyone's rows. */
  private async presentCodes(records: Records, requests: readonly CaseRequest[], table: CodedName): Promise<string[]> {
    const codes = new Set(codeCounts(records, table).keys());
    const { unmapped } = this.layout[table];
    if (unmapped !== undefined) codes.delete(unmapped);
    await findCodes(this.layout[table], listedBy(requests, table), this.descendants, codes);
    return [...codes].filter((code) => code !== unmapped);
  }

  /** The whole table's days are counted once at most, and only if some study's own events begin suspiciously late. */
  private async findStarts(
    records: Records,
    stated: Day | undefined,
    lastDay: Day | undefined,
  ): Promise<Map<CaseRequest, DataStart | undefined>> {
    const starts = new Map<CaseRequest, DataStart | undefined>();
    let eventDays: Tally | undefined;
    for (const request of this.requests) {
      const find = stated === undefined ? startFinder(records, request, lastDay) : undefined;
      if (find) eventDays ??= await this.countEventDays();
      starts.set(request, find ? find(eventDays as Tally) : statedStart(stated));
    }
    return starts;
  }

  private async countEventDays(): Promise<Tally> {
    const { relation, day, code, unmapped } = this.layout.events;
    const rows = relation.subquery({ day: asDay(day), code: asText(code) });
    const query = sql`select day, count(*) from ${rows} r where day is not null and code <> ${unmapped ?? ""} group by day`;
    return new Tally(await relation.snapshot.raw<[Day, number]>(relation.label, query));
  }
}

/** So that scrapes and health checks are answered meanwhile. */
async function inTurns<T>(items: readonly T[], take: (item: T) => void): Promise<void> {
  for (let at = 0; at < items.length; at += ROWS_A_TURN) {
    if (at > 0) await nextTurn();
    for (const item of items.slice(at, at + ROWS_A_TURN)) take(item);
  }
}

function listedBy(requests: readonly CaseRequest[], table: CodedName): CodeSet[] {
  return distinctSets(requests.flatMap((request) => listedSets(request, table)));
}

export function outcomesIn(requests: readonly CaseRequest[]): CodeSet[] {
  return distinctSets(requests.flatMap(({ outcomes }) => outcomes));
}
