import { type RawBuilder, sql } from "kysely";
import type { OmopSourceConfig } from "../../config/source.js";
import type { Day } from "../../stats/day.js";
import { BIRTH_PART_COLUMNS, type Birth, birthOfParts } from "../birth.js";
import { Oddities } from "../oddity.js";
import {
  defaultTable,
  OMOP_ANCESTRY,
  OMOP_DEFAULTS,
  OMOP_EVENTS,
  OMOP_EXPOSURES,
  OMOP_GROUPS,
  OMOP_PERIODS,
  OMOP_SEXES,
  OMOP_VISITS,
  type OwnNames,
  unmappedCode,
} from "../omop.js";
import { asDay, asText, isDay, ref } from "./column.js";
import { type CodedTable, type Hierarchy, type Layout, onePeriod, type WithRowAttributes } from "./layout.js";
import { omopAttributes, wordOf } from "./omop-attributes.js";
import { Relation } from "./relation.js";
import type { Snapshot } from "./snapshot.js";

export async function omopLayout(snapshot: Snapshot, config: OmopSourceConfig): Promise<Layout> {
  const { schema, vocabularySchema = schema } = config;
  const oddities = new Oddities();
  // A table whose rows the role may not read is as good as absent.
  const hasRows = async (name: string): Promise<boolean | undefined> => {
    const relation = await Relation.ifThere(snapshot, schema, name);
    return relation && !relation.faultOf("person_id") ? (await relation.first([sql`1`], 1)).length > 0 : undefined;
  };
  const names = {
    exposures: config.exposures ?? (await defaultTable(OMOP_DEFAULTS.exposures, hasRows, oddities)),
    events: config.events ?? (await defaultTable(OMOP_DEFAULTS.events, hasRows, oddities)),
  };
  const visits = await Relation.ifThere(snapshot, schema, OMOP_VISITS);
  const coded = async (
    name: string,
    { person_id, code }: { person_id: string; code: string },
  ): Promise<CodedTable & WithRowAttributes> => {
    const relation =
      name === "cohort"
        ? await Relation.table(snapshot, config.cohortSchema ?? schema, config.cohortTable)
        : await Relation.table(snapshot, schema, name);
    return {
      relation,
      person: relation.column(person_id),
      code: relation.column(code),
      unmapped: unmappedCode(name),
      ...omopAttributes(relation, visits),
    };
  };
  const persons = personsOf(
    await Relation.table(snapshot, schema, "person"),
    await Relation.ifThere(snapshot, schema, "location"),
  );
  const periods = config.observeEveryoneFrom ?? (await Relation.table(snapshot, schema, "observation_period"));
  const columns: OwnNames & { code: string; start_date: string } = OMOP_EXPOSURES[names.exposures];
  const exposures = await coded(names.exposures, columns);
  const events = await coded(names.events, OMOP_EVENTS[names.events]);

  const supply = exposures.relation.find(columns.days_supply ?? "");
  const supplyFault = supply && exposures.relation.faultOf(supply.name);
  if (supplyFault) oddities.add("unreadable-extra", "exposures", supplyFault);
  const death = await Relation.ifThere(snapshot, schema, "death");
  const deathFault = death?.faultOf("person_id") ?? death?.faultOf("death_date", true);
  if (deathFault) oddities.add("unreadable-extra", "persons", deathFault);
  return {
    oddities,
    persons,
    deaths:
      death && !deathFault
        ? { relation: death, person: death.column("person_id"), date: death.date("death_date") }
        : undefined,
    periods:
      typeof periods === "number"
        ? onePeriod(persons, periods, oddities)
        : {
            relation: periods,
            person: periods.column(OMOP_PERIODS.person_id),
            start: periods.date(OMOP_PERIODS.start_date),
            end: periods.date(OMOP_PERIODS.end_date),
          },
    exposures: {
      ...exposures,
      start: exposures.relation.date(columns.start_date),
      end: columns.end_date ? exposures.relation.date(columns.end_date) : undefined,
      supply: supplyFault ? undefined : supply,
    },
    events: { ...events, day: events.relation.date(OMOP_EVENTS[names.events].event_date) },
    async hierarchy(tables) {
      if (tables.some((table) => names[table] === "cohort")) {
        throw snapshot.refusal(
          config.cohortTable,
          'its codes are cohort ids, which have no descendants; remove "descendants: true"',
        );
      }
      const hierarchy = hierarchyOf(await Relation.table(snapshot, vocabularySchema, "concept_ancestor"));
      const { relation, ancestor } = hierarchy;
      if ((await relation.first([ref(ancestor)], 1)).length > 0) return hierarchy;
      // An empty copy often stands beside the clinical tables, and would quietly match too few codes.
      throw snapshot.refusal(relation.label, "is empty; set vocabularySchema to the schema that holds the vocabulary");
    },
  };
}

function hierarchyOf(relation: Relation): Hierarchy {
  const [ancestor, descendant] = OMOP_ANCESTRY.map((name) => relation.column(name));
  return { relation, ancestor, descendant };
}

/** Postgres leaves the join out of a query that does not ask for the state. */
function withState(person: Relation, location: Relation | undefined): Relation {
  if (!location || person.faultOf("location_id") || location.faultOf("location_id") || location.faultOf("state"))
    return person;
  const rows = location.subquery({
    id: asText(location.column("location_id")),
    state: asText(location.column("state")),
  });
  const states = sql`(select id, min(state) as state from ${rows} r group by id)`;
  return person.withColumn("state", sql`l.state`, sql`left join ${states} l on l.id = t.location_id::text`);
}

function personsOf(person: Relation, location: Relation | undefined): Layout["persons"] {
  const parts = BIRTH_PART_COLUMNS[0].map((name) => ref(person.column(name)));
  const stamp = person.find("birth_datetime") && person.date("birth_datetime");
  const relation = withState(person, location);
  const attributes = new Map<string, RawBuilder<string | null>>();
  const offer = (
    name: string,
    column: string,
    read: (text: RawBuilder<string | null>) => RawBuilder<string | null>,
  ): void => {
    if (!relation.faultOf(column)) attributes.set(name, read(asText(relation.column(column))));
  };
  offer("sex", "gender_concept_id", (id) => wordOf(id, OMOP_SEXES, sql`null`));
  for (const [name, column] of Object.entries(OMOP_GROUPS)) offer(name, column, (id) => sql`nullif(${id}, '0')`);
  offer("state", "state", (state) => state);
  const names = [...attributes.keys()];
  return {
    relation,
    person: person.column("person_id"),
    birthParts: [...parts.map((part) => sql<number | null>`${part}::integer`), asDay(stamp)],
    birthOf,
    groupings: async () => names,
    attribute(name) {
      const value = attributes.get(name);
      if (value) return value;
      throw person.snapshot.refusal(person.label, `has no attribute "${name}"; it has ${names.join(", ") || "none"}`);
    },
  };
}

/** An unknown part is null, or 0 in some databases. The timestamp fills it in if it agrees with the known parts. */
function birthOf(parts: readonly unknown[]): Birth | undefined {
  const [year, month, day, stamp] = parts as (Day | null)[];
  return birthOfParts(year ?? 0, month ?? 0, day ?? 0, () => (isDay(stamp) ? stamp : undefined));
}
