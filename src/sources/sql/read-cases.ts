import { type RawBuilder, type SqlBool, sql } from "kysely";
import { type Day, FAR_FUTURE } from "../../stats/day.js";
import { type CodeSet, codeTest } from "../../stats/timeline/code-set.js";
import { NO_DOSE, type Records, UNKNOWN_PERSON } from "../../stats/timeline/records.js";
import { RecordsBuilder } from "../../stats/timeline/records-builder.js";
import { type Birth, reportGuessedBirths } from "../birth.js";
import {
  type CodedName,
  codeCounts,
  type Descendants,
  listedSets,
  lookAlikesOf,
  reportCodes,
} from "../code-oddities.js";
import { Supplies } from "../days-supply.js";
import { type EraCheck, SingleDoses } from "../eras.js";
import { mendLives } from "../lives.js";
import type { Oddities } from "../oddity.js";
import { reportUnmapped } from "../omop.js";
import type { CaseRequest } from "../source.js";
import { reportForStudy } from "../study-oddities.js";
import { plainWhole } from "../whole-numbers.js";
import type { BadRowCounts } from "./bad-rows.js";
import { CaseIds } from "./case-ids.js";
import { descendantsIn, findCodes, inSets, readDescendants } from "./codes.js";
import { asDay, asText, isDay, splitByDate } from "./column.js";
import type { Layout } from "./layout.js";
import { population } from "./population.js";

// The cases' ids go back as a list, not as a join: a list reaches the indexes through any view or query, also when
// the tables give the id different types, and a read-only transaction can make no temporary table.
const IDS_PER_QUERY = 200_000;

type EventRow = [id: string, code: string, day: Day, recorded: Day | null];
type Condition = RawBuilder<SqlBool>;

/** One read of the cases that a request asks for. */
export class CaseReading {
  /** Once read: each person's id, by their place in the records. */
  ids: readonly string[] = [];
  private readonly records = new RecordsBuilder();
  private readonly supplies = new Supplies();
  /** Rows that were fetched only because their code looks like a listed one. */
  private readonly lookAlikes = { events: new Map<string, number>(), exposures: new Map<string, number>() };
  private descendants: Descendants | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly request: CaseRequest,
    private readonly bad: BadRowCounts,
    private readonly oddities: Oddities,
  ) {}

  async read(lastDay: Day | undefined): Promise<Records> {
    const { layout, request, records, oddities } = this;
    const attributes = new Map(request.attributes.map((name) => [name, layout.persons.attribute(name)]));
    for (const [table, fault] of layout.unusable) oddities.add("unreadable-extra", table, fault);
    const descendants = await readDescendants(layout, {
      events: request.outcomes,
      exposures: listedSets(request, "exposures"),
    });
    this.descendants = descendants;

    const { near, far } = splitByDate(layout.events.date, request.from, request.through);
    const forms = layout.idsAsWritten ? undefined : new Map<string, Set<string>>();
    const { cases, events } = await this.findCases(near, forms);
    // People are numbered in the order of their ids, so that sums over them do not depend on the query plan.
    for (const id of cases) records.person(id, UNKNOWN_PERSON, {});
    this.ids = cases;
    for (const row of events) this.addEvent(row);
    const chunks: CaseIds[] = [];
    for (let at = 0; at < cases.length; at += IDS_PER_QUERY) {
      const ids = new CaseIds(cases.slice(at, at + IDS_PER_QUERY), forms, ({ relation }) =>
        oddities.add(
          "number-ids",
          "persons",
          `ids that ${relation.label} writes in another number form than the events do`,
        ),
      );
      chunks.push(ids);
      await this.readPersons(ids, attributes);
      await this.readPeriods(ids);
      await this.readExposures(ids);
      if (far) await this.readEvents(ids, far);
    }

    const built = records.build(request.countPopulation ? await population(layout) : undefined);
    // An attribute exists even if no case has a row in the persons table.
    const blank = { values: [""], index: new Int32Array(cases.length) };
    const columns = new Map(request.attributes.map((name) => [name, built.attributes.get(name) ?? blank]));
    this.supplies.report(oddities);
    reportGuessedBirths(built.birthSpread?.filter(Boolean).length ?? 0, oddities);
    const mended = mendLives({ ...built, attributes: columns, descendants }, oddities);
    if (request.study && lastDay !== undefined) {
      for (const table of ["exposures", "events"] as const) await this.checkCodes(mended, table);
      reportForStudy(mended, request, lastDay, await this.readSingleDoses(chunks, request.study.exposures), oddities);
    }
    return mended;
  }

  /** Which rows of a table to fetch, and which of those to keep. Look-alikes come along, which spares a query. */
  private wanted(table: CodedName): { where: Condition; keeps(code: string): boolean } {
    const { code: column, unmapped } = this.layout[table];
    const sets = listedSets(this.request, table);
    const all = table === "exposures" && this.request.exposures === "all";
    const alike = this.request.study && !all ? sets.map(lookAlikesOf) : [];
    const [isListed, isAlike] = [codeTest(sets, this.descendants), codeTest(alike)];
    const counts = this.lookAlikes[table];
    return {
      where: all ? sql`true` : inSets(column, [...sets, ...alike], this.descendants),
      keeps: (code) => {
        if (code === unmapped) reportUnmapped(table, 1, this.oddities);
        else if (isAlike(code) && !isListed(code)) counts.set(code, (counts.get(code) ?? 0) + 1);
        else return true;
        return false;
      },
    };
  }

  /** The cases' ids in order, and those of their events that were met on the way. */
  private async findCases(
    near: Condition,
    forms?: Map<string, Set<string>>,
  ): Promise<{ cases: string[]; events: EventRow[] }> {
    const { events } = this.layout;
    const { from, through } = this.request;
    const bad = this.bad.of("events", events);
    const { where, keeps } = this.wanted("events");
    const ids = new Set<string>();
    const rows: EventRow[] = [];
    await events.relation.each<[string | null, string, Day | null, Day | null]>(
      [asText(events.person), asText(events.code), asDay(events.date), asDay(events.recorded)],
      sql`${where} and ${near}`,
      (row) => {
        const [written, code, day] = row;
        if (!keeps(code)) return;
        if (!isDay(day)) return bad(`${events.date.name} is missing or infinite`);
        const id = written && forms ? plainWhole(written) : written;
        if (id && written && id !== written) forms?.set(id, (forms.get(id) ?? new Set<string>()).add(written));
        row[0] = id;
        if (id) rows.push(row as EventRow);
        if (day < from || day > through) return;
        if (id) ids.add(id);
        else bad(`${events.person.name} is missing`);
      },
    );
    return { cases: [...ids].sort(), events: rows.filter(([id]) => ids.has(id)) };
  }

  private addEvent([id, code, day, recorded]: EventRow): void {
    this.records.event(id, code, day, isDay(recorded) ? recorded : undefined);
  }

  /** Of several deaths, the earliest stands. */
  private async readPersons(ids: CaseIds, attributes: ReadonlyMap<string, RawBuilder<unknown>>): Promise<void> {
    const { persons, deaths } = this.layout;
    const bad = this.bad.of("persons", persons);
    const died = new Map<string, Day>();
    const addDeath = ([id, day]: [string, Day | null, ...unknown[]]): void => {
      if (isDay(day)) died.set(id, Math.min(day, died.get(id) ?? day));
    };
    if (deaths) await ids.each(deaths, [asDay(deaths.date)], undefined, addDeath);

    const names = [...attributes.keys()];
    const firstAttribute = 2 + persons.birthParts.length;
    const seen = new Map<string, { birth: Birth; values: Record<string, string>; rows: number; conflict?: string }>();
    const columns = [asDay(persons.death), ...persons.birthParts, ...attributes.values()];
    await ids.each<[string, Day | null, ...unknown[]]>(persons, columns, undefined, (row) => {
      const birth = persons.birthOf(row.slice(2, firstAttribute));
      if (!birth) return bad("the birth date is missing or impossible");
      addDeath(row);
      const values: Record<string, string> = {};
      for (let at = 0; at < names.length; at++) values[names[at]] = (row[firstAttribute + at] ?? "") as string;
      const earlier = seen.get(row[0]);
      if (!earlier) return void seen.set(row[0], { birth, values, rows: 1 });
      earlier.rows++;
      if (earlier.birth.day !== birth.day) earlier.conflict = "birth dates";
      else if (names.some((name) => values[name] !== earlier.values[name])) earlier.conflict ??= "attributes";
    });
    for (const [id, { birth, values, conflict, rows }] of seen) {
      // Nothing tells which row is right, so the person stays unknown.
      if (conflict) bad(`a person is listed with different ${conflict}`, rows);
      else this.records.person(id, birth.day, values, { birthKnownTo: birth.knownTo, death: died.get(id) });
    }
  }

  private readPeriods(ids: CaseIds): Promise<void> {
    const { periods } = this.layout;
    const bad = this.bad.of("observation_periods", periods);
    const columns = [asDay(periods.start), asDay(periods.end)];
    return ids.each<[string, Day | null, Day | null]>(periods, columns, undefined, ([id, start, end]) => {
      if (!isDay(start)) bad(`${periods.start.name} is missing or infinite`);
      else if (end !== null && end < start) bad("the end is before the start");
      else this.records.period(id, start, end ?? FAR_FUTURE);
    });
  }

  private readExposures(ids: CaseIds): Promise<void> {
    const { exposures } = this.layout;
    const { code, start, end, dose, supply } = exposures;
    const bad = this.bad.of("exposures", exposures);
    const { where, keeps } = this.wanted("exposures");
    return ids.each<[string, string | null, Day | null, Day | null, string | null, string | null]>(
      exposures,
      [asText(code), asDay(start), asDay(end), asText(dose), asText(supply)],
      where,
      ([id, value, first, last, number, days]) => {
        if (!value) bad(`${code.name} is missing`);
        else if (!keeps(value)) return;
        else if (!isDay(first)) bad(`${start.name} is missing or infinite`);
        else if (last !== null && last < first) bad("the end is before the start");
        else if (number && !/^\d{1,9}(\.0*)?$/.test(number)) bad(`${dose?.name} is not a dose number`);
        else
          this.records.exposure(
            id,
            value,
            first,
            last ?? this.supplies.endOf(first, days),
            number ? Number(number) : NO_DOSE,
          );
      },
    );
  }

  private readEvents(ids: CaseIds, far: Condition): Promise<void> {
    const { events } = this.layout;
    const { where, keeps } = this.wanted("events");
    return ids.each<EventRow>(
      events,
      [asText(events.code), asDay(events.date), asDay(events.recorded)],
      sql`${where} and ${far}`,
      // Those without a date were counted when the cases were found.
      (row) => isDay(row[2]) && keeps(row[1]) && this.addEvent(row),
    );
  }

  /** Only a code that no case has is looked for among everyone's rows. */
  private async checkCodes(records: Records, table: CodedName): Promise<void> {
    const counts = new Map([...codeCounts(records, table), ...this.lookAlikes[table]]);
    const codes = new Set(counts.keys());
    await findCodes(this.layout[table], listedSets(this.request, table), this.descendants, codes);
    for (const code of codes) if (!counts.has(code) && code !== this.layout[table].unmapped) counts.set(code, 0);
    reportCodes(this.request, table, counts, this.descendants, this.oddities);
  }

  private async readSingleDoses(chunks: readonly CaseIds[], sets: readonly CodeSet[]): Promise<EraCheck | undefined> {
    if (!this.layout.singleDoses || sets.length === 0) return undefined;
    const { doses: table, hierarchy } = await this.layout.singleDoses();
    const doses = new SingleDoses();
    if (!table) return { doses };
    const descendants = hierarchy && (await descendantsIn(hierarchy, sets));
    const where = inSets(
      table.code,
      sets.map((set) => ({ ...set, descendants: true })),
      descendants,
    );
    for (const ids of chunks) {
      await ids.each<[string, string, Day | null]>(
        table,
        [asText(table.code), asDay(table.start)],
        where,
        ([id, code, day]) => {
          if (isDay(day)) doses.add(this.records.placeOf(id), code, day);
        },
      );
    }
    return { doses, descendants };
  }
}
