import { MAX_AGE_DAYS } from "../../../config/files.js";
import type { LinePerEventMapping } from "../../../config/mapping.js";
import { InputError } from "../../../errors.js";
import { type Day, dayOf, FAR_FUTURE } from "../../../stats/day.js";
import { lastDayOfAge } from "../../../stats/timeline/ages.js";
import { EVENTS, EXPOSURES, NO_DOSE, PERIODS } from "../../../stats/timeline/columns.js";
import type { AttributeValues, RowAttributeNames } from "../../../stats/timeline/records.js";
import { STATUS } from "../../../stats/timeline/ruled-out.js";
import type { Birth } from "../../birth.js";
import { endOfReversal, Supplies } from "../../days-supply.js";
import { POSITION } from "../../further-columns.js";
import { REVERSAL, Statuses } from "../../not-doses.js";
import { NO_PERIODS_ADVICE } from "../../one-period.js";
import { normalName, type Table } from "../formats/table.js";
import { BadRow } from "../rows/bad-rows.js";
import { type CellReader, type Cells, checkOrder, type Row } from "../rows/cells.js";
import type { Output } from "../rows/output.js";
import type { RowReader, TableReader } from "../rows/run-plan.js";
import { noSuchAttribute } from "./row-attributes.js";
import { attributesReader, codedRow, codesReader } from "./row-readers.js";

/** Everyone's birth date when the file has only ages. */
const NOMINAL_BIRTH = dayOf(2000, 1, 1);

type Observation = NonNullable<LinePerEventMapping["observation"]>;
type Time = (row: Row, birth: Day) => Day | undefined;
type Dose = {
  readonly code: string;
  readonly values: [start: Day, end: Day, dose: number];
  readonly attributes?: AttributeValues;
};

export function linePerEventReader(
  table: Table,
  mapping: LinePerEventMapping,
  output: Output,
  named: RowAttributeNames = {},
): TableReader {
  refuseUnmapped(table, mapping, named);
  const { personId, birthDate, attributes, observation, events, exposures } = mapping;
  if (!observation && output.everyoneFrom === undefined)
    throw new InputError(`${table.name}: the mapping has no linePerEvent.observation; ${NO_PERIODS_ADVICE}`);
  if (observation && output.everyoneFrom !== undefined)
    throw new InputError(
      `${table.name}: give the mapping's linePerEvent.observation or --observe-everyone-from, not both`,
    );
  const births = typeof birthDate === "string" ? [birthDate] : [];
  const planned = typeof observation?.plannedEnd === "string" ? observation.plannedEnd : undefined;
  const sideTimes = [mapping.deathDate, planned, ...events.map(({ recorded }) => recorded)].filter(
    (name) => name !== undefined,
  );
  const times = [
    ...(observation ? [observation.start, observation.end] : []),
    ...sideTimes,
    ...events.map(({ time }) => time),
    ...exposures.flatMap(({ start, end = [] }) => [...start, ...end]),
  ];
  const others = [...events, ...exposures]
    .flatMap(({ codeColumn, attributes = {} }): (string | undefined)[] =>
      [codeColumn, ...Object.values(attributes)].flat(),
    )
    .concat(exposures.flatMap(({ dose, daysSupply = [] }) => [dose, ...daysSupply]))
    .concat(typeof birthDate === "object" ? Object.values(birthDate) : []);
  const [supplies, statuses] = [new Supplies(), new Statuses()];
  const earlyEnds = new Map<string, Day>();
  let eventless = 0;
  return {
    table,
    holds: "events",
    required: [
      ...new Set([personId, ...births, ...times, ...attributes, ...others.filter((name) => name !== undefined)]),
    ],
    dateColumns: mapping.times === "dates" ? [...births, ...times] : births,
    start: (cells) => lineReader(cells, mapping, output, supplies, statuses, earlyEnds, () => eventless++),
    finish(note: (text: string) => void): void {
      supplies.report(output.oddities);
      statuses.report(output.oddities);
      if (eventless > 0) note(`lines with no event: ${eventless}; their observation and exposures were kept`);
      if (observation?.plannedEnd === undefined) return;
      note(
        `people whose observation ends before plannedEnd: ${earlyEnds.size}; each is taken to have died on that day`,
      );
    },
  };
}

function refuseUnmapped(table: Table, mapping: LinePerEventMapping, named: RowAttributeNames): void {
  for (const holds of ["exposures", "events"] as const) {
    const mapped = mapping[holds].flatMap(({ attributes = {}, codeColumn }) => [
      ...Object.keys(attributes),
      ...(Array.isArray(codeColumn) ? [POSITION] : []),
    ]);
    const name = named[holds]?.find((each) => !mapped.includes(each));
    if (name) throw noSuchAttribute(table.name, name, `give it among the \`attributes\` of the mapping's ${holds}`);
  }
}

/** Undefined where the mapping names none. */
function ownAttributes(
  cells: Cells,
  columns: [name: string, column: string][],
): CellReader<AttributeValues | undefined> {
  const readers = columns.map(([name, column]) => ({ name, read: cells.text(column) }));
  return (row) =>
    readers.length > 0 ? Object.fromEntries(readers.map(({ name, read }) => [name, read(row)])) : undefined;
}

function lineReader(
  cells: Cells,
  mapping: LinePerEventMapping,
  output: Output,
  supplies: Supplies,
  statuses: Statuses,
  earlyEnds: Map<string, Day>,
  onEventless: () => void,
): RowReader {
  const { observation } = mapping;
  const time = (column: string): Time => {
    if (mapping.times === "dates") return cells.optionalDate(column);
    const ageOf = cells.optionalInteger(column, -MAX_AGE_DAYS, MAX_AGE_DAYS);
    return (row, birth) => {
      const age = ageOf(row);
      return age === undefined ? undefined : birth + age;
    };
  };
  const idOf = cells.key(mapping.personId);
  const birthOf = birthReader(cells, mapping);
  const deathOf = time(mapping.deathDate ?? "");
  const attributes = attributesReader(
    cells,
    mapping.attributes.map((column) => [normalName(column), column]),
  );
  const periodOf = observation && periodReader(observation, mapping, time);
  const events = mapping.events.map(({ code, codeColumn, attributes = {}, ...event }) => ({
    codeOf: Array.isArray(codeColumn) ? codesReader(cells, codeColumn) : codeReader(cells, { code, codeColumn }),
    attributesOf: ownAttributes(cells, Object.entries(attributes)),
    dayOf: time(event.time),
    recordedOf: time(event.recorded ?? ""),
  }));
  const doses = mapping.exposures.flatMap((exposure) => doseReaders(cells, exposure, time, supplies, statuses));

  // A person's lines repeat much. Repeats that are not on neighbouring lines pass, and the analysis counts them once.
  let current = "";
  const seen = new Set<string>();
  const isNew = (key: string): boolean => seen.size < seen.add(key).size;

  return (row, line) => {
    const [id, born] = [idOf(row), birthOf(row)];
    const birth = born.day;
    const period = periodOf?.(row, birth);
    const given = doses.map((read) => read(row, birth));
    const happened = events.flatMap(({ codeOf, dayOf, recordedOf, attributesOf }) => {
      const day = dayOf(row, birth);
      return day === undefined
        ? []
        : [{ code: codeOf(row), day, recorded: recordedOf(row, birth), texts: attributesOf(row) }];
    });

    const { start, end = FAR_FUTURE, isEarly = false } = period ?? {};
    if ((earlyEnds.get(id) ?? end) !== end)
      throw new BadRow(
        `${observation?.end} differs from an earlier line of the same person, which ends before plannedEnd and so means a death`,
      );

    output.person(id, born, attributes(row), line, [isEarly ? end : deathOf(row, birth)]);
    if (isEarly) earlyEnds.set(id, end);
    if (id !== current) seen.clear();
    current = id;
    if (happened.length === 0) onEventless();
    if (period && isNew(`period ${start} ${end}`)) output.row(PERIODS, id, "", [start, end]);
    for (const dose of given)
      if (dose && isNew(`dose ${dose.code} ${dose.values.join(" ")} ${JSON.stringify(dose.attributes)}`))
        codedRow(output, EXPOSURES, id, dose.code, dose.values, dose.attributes);
    for (const { code, day, recorded, texts } of happened) {
      if (!isNew(`event ${code} ${day} ${recorded} ${JSON.stringify(texts)}`)) continue;
      codedRow(output, EVENTS, id, code, [day, recorded], texts);
    }
  };
}

function periodReader(
  observation: Observation,
  { birthDate }: LinePerEventMapping,
  time: (column: string) => Time,
): (row: Row, birth: Day) => { start: Day; end: Day; isEarly: boolean } {
  const [startOf, endOf] = [time(observation.start), time(observation.end)];
  const endsEarly = earlyEndReader(observation, time);
  return (row, birth) => {
    const start = startOf(row, birth);
    const end = endOf(row, birth) ?? (birthDate === undefined ? undefined : FAR_FUTURE);
    if (start === undefined) throw new BadRow(`${observation.start} is missing`);
    if (end === undefined) throw new BadRow(`${observation.end} is missing`);
    checkOrder(start, end, observation.start, observation.end);
    return { start, end, isEarly: endsEarly(row, birth, end) };
  };
}

/** Whether a line's observation ends before it was planned to. An open end never does. */
function earlyEndReader(
  { end: endColumn, plannedEnd }: Observation,
  time: (column: string) => Time,
): (row: Row, birth: Day, end: Day) => boolean {
  if (plannedEnd === undefined) return () => false;
  // An age or date for everyone is a limit: observation may well go on past it.
  if (typeof plannedEnd === "object") {
    const { date, age, ageDays = age?.days } = plannedEnd;
    return (_, birth, end) => end < (date ?? lastDayOfAge({ maxAgeDays: ageDays, maxAgeMonths: age?.months }, birth));
  }
  const plannedOf = time(plannedEnd);
  return (row, birth, end) => {
    if (end === FAR_FUTURE) return false;
    const planned = plannedOf(row, birth);
    if (planned === undefined) throw new BadRow(`${plannedEnd} is missing`);
    checkOrder(end, planned, endColumn, plannedEnd);
    return end < planned;
  };
}

function birthReader(cells: Cells, { birthDate, times }: LinePerEventMapping): CellReader<Birth> {
  if (birthDate === undefined) return () => ({ day: NOMINAL_BIRTH });
  if (typeof birthDate === "object") return cells.birthInParts([birthDate.year, birthDate.month, birthDate.day]);
  if (times === "dates") return cells.birth(birthDate);
  // Every date is counted from this one, so it cannot be a guess.
  const read = cells.date(birthDate);
  return (row) => ({ day: read(row) });
}

function codeReader(
  cells: Cells,
  { code = "", codeColumn }: { code?: string; codeColumn?: string },
): CellReader<string> {
  return codeColumn === undefined ? () => code : cells.code(codeColumn);
}

/** Of several start columns the nth is dose n, also when an earlier one is empty. */
function doseReaders(
  cells: Cells,
  exposure: LinePerEventMapping["exposures"][number],
  time: (column: string) => Time,
  supplies: Supplies,
  statuses: Statuses,
): ((row: Row, birth: Day) => Dose | undefined)[] {
  const codeOf = codeReader(cells, exposure);
  return exposure.start.map((startColumn, at) => {
    const endColumn = exposure.end?.[at] ?? "";
    const [startOf, endOf, supplyOf] = [time(startColumn), time(endColumn), cells.raw(exposure.daysSupply?.[at])];
    const position = exposure.start.length > 1 ? at + 1 : NO_DOSE;
    const doseOf = exposure.dose === undefined ? () => position : cells.number(exposure.dose);
    const named = Object.entries(exposure.attributes ?? {});
    const attributesOf = ownAttributes(
      cells,
      named.map(([name, columns]) => [name, columns[at]]),
    );
    return (row, birth) => {
      const [start, attributes] = [startOf(row, birth), attributesOf(row)];
      const reversed = start === undefined ? undefined : endOfReversal(start, supplyOf(row));
      if (reversed !== undefined) return { code: codeOf(row), values: [start as Day, reversed, REVERSAL], attributes };
      if (!statuses.isDose(attributes?.[STATUS])) return undefined;
      const end = start === undefined ? endOf(row, birth) : supplies.endOf(start, endOf(row, birth), supplyOf(row));
      if (end === undefined) return undefined;
      if (start === undefined) throw new BadRow(`${endColumn} is given, but ${startColumn} is missing`);
      checkOrder(start, end, startColumn, endColumn);
      return { code: codeOf(row), values: [start, end, doseOf(row) ?? NO_DOSE], attributes };
    };
  });
}
