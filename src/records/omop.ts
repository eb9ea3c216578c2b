import { STATUS } from "../stats/timeline/ruled-out.js";
import { LOT, POSITION, SETTING } from "./further-columns.js";
import type { Oddities, RecordTable } from "./oddity.js";

/** A table's own names for the columns of the four tables. It lacks those that are left out. */
export type OwnNames = Readonly<Record<string, string | null | undefined> & { person_id: string }>;

const DRUG = { person_id: "person_id", code: "drug_concept_id" };
const CONDITION = { person_id: "person_id", code: "condition_concept_id" };
const COHORT = { person_id: "subject_id", code: "cohort_definition_id" };

export const OMOP_PERIODS = {
  person_id: "person_id",
  start_date: "observation_period_start_date",
  end_date: "observation_period_end_date",
};

export const OMOP_EXPOSURES = {
  drug_era: { ...DRUG, start_date: "drug_era_start_date", end_date: "drug_era_end_date" },
  drug_exposure: {
    ...DRUG,
    start_date: "drug_exposure_start_date",
    end_date: "drug_exposure_end_date",
    days_supply: "days_supply",
  },
  procedure_occurrence: { person_id: "person_id", code: "procedure_concept_id", start_date: "procedure_date" },
  cohort: { ...COHORT, start_date: "cohort_start_date", end_date: "cohort_end_date" },
};

export const OMOP_EVENTS = {
  condition_era: { ...CONDITION, event_date: "condition_era_start_date" },
  condition_occurrence: { ...CONDITION, event_date: "condition_start_date" },
  observation: { person_id: "person_id", code: "observation_concept_id", event_date: "observation_date" },
  cohort: { ...COHORT, event_date: "cohort_start_date" },
};

/** The table that is read unless another is named, and the eras that stand in where it has no rows. */
export interface DefaultTables<Source, Eras> {
  readonly table: "exposures" | "events";
  readonly source: Source;
  readonly eras: Eras;
}

export const OMOP_DEFAULTS = {
  exposures: { table: "exposures", source: "drug_exposure", eras: "drug_era" },
  events: { table: "events", source: "condition_occurrence", eras: "condition_era" },
} as const;

/** Exports and schemas often have every table, whether or not it was filled. `hasRows` is undefined for an absent one. */
export async function defaultTable<Source extends string, Eras extends string>(
  { table, source, eras }: DefaultTables<Source, Eras>,
  hasRows: (name: Source | Eras) => Promise<boolean | undefined>,
  oddities: Oddities,
): Promise<Source | Eras> {
  const [inSource, inEras] = [await hasRows(source), await hasRows(eras)];
  if (inSource && inEras) oddities.add("eras-passed-over", table, `${source} was read, and not ${eras}`);
  if (inSource || inEras === undefined || (inSource === false && !inEras)) return source;
  const loss =
    table === "exposures" ? "merge doses up to 30 days apart and lack some vaccines" : "may lack the latest load";
  oddities.add("eras-read", table, `${source} gave no rows, so ${eras} was read, whose eras ${loss}`);
  return eras;
}

/** The persons' attributes that are ids, each with its column. `sex` and `state` are words. */
export const OMOP_GROUPS = { race: "race_concept_id", ethnicity: "ethnicity_concept_id", care_site: "care_site_id" };

/** The code of a table's rows that are left out. A cohort's ids are not concepts, so it has none. */
export function unmappedCode(table: string): string | undefined {
  return table === "cohort" ? undefined : "0";
}

export function reportUnmapped(table: RecordTable, count: number, oddities: Oddities): void {
  oddities.add("unmapped-concept", table, "rows of concept 0, left out", count);
}

function wordsFor(concepts: Readonly<Record<string, readonly number[]>>): ReadonlyMap<string, string> {
  return new Map(Object.entries(concepts).flatMap(([word, ids]) => ids.map((id) => [String(id), word] as const)));
}

export const OMOP_SEXES = wordsFor({ female: [8532], male: [8507] });
export const OMOP_ANCESTRY = ["ancestor_concept_id", "descendant_concept_id"];

/** By `visit_concept_id`. Any other concept stands as its id. An admission through the emergency room (262) is inpatient. */
export const OMOP_SETTINGS = wordsFor({
  "": [0],
  inpatient: [9201, 262, 8717, 32037, 581379],
  emergency: [9203, 8870],
  outpatient: [9202, 8756, 581477],
  home: [581476],
  institution: [42898160],
  pharmacy: [581458],
  laboratory: [32036],
  ambulance: [581478],
});

/** By `condition_status_concept_id`, which tells only a primary diagnosis from the secondary ones. */
export const OMOP_POSITIONS = wordsFor({ 1: [32901, 32902, 32903, 32904], 2: [32907, 32908, 32909, 32910] });

/**
 * Likewise, and any other concept stands as its id. No concept says "ruled out". 32892 is a condition that a procedure
 * has yet to diagnose, which claims call a rule-out; and `condition_status_source_value` may say it in words.
 */
export const OMOP_STATUSES = wordsFor({
  "": [0, 32902, 32908],
  admission: [32890, 32901, 32907, 4203942],
  discharge: [32896, 32903, 32909, 4230359],
  referral: [32904, 32905, 32910],
  confirmed: [32893],
  preliminary: [32899, 4033240],
  resolved: [32906],
  "ruled-out": [32892],
});

/** The attributes that casewatch makes of a row. A study may also name any of the table's own columns. */
export const OMOP_ATTRIBUTES: readonly string[] = [SETTING, POSITION, STATUS, LOT];
export const OMOP_COLUMNS = {
  visit: "visit_occurrence_id",
  visitConcept: "visit_concept_id",
  status: "condition_status_concept_id",
  statusText: "condition_status_source_value",
  lot: "lot_number",
} as const;
export const OMOP_VISITS = "visit_occurrence";
export const OMOP_ATTRIBUTE_ADVICE =
  `setting needs ${OMOP_COLUMNS.visit} and the table ${OMOP_VISITS}, position and status need ${OMOP_COLUMNS.status}, ` +
  `and lot needs ${OMOP_COLUMNS.lot}`;
