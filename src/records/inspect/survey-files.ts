import type { FileOptions } from "../../config/mapping.js";
import { FAR_FUTURE, FAR_PAST } from "../../stats/day.js";
import type { Records } from "../../stats/timeline/records.js";
import { attributesToRead, joinedNames, usesDoseNumbers } from "../case-request.js";
import type { Census } from "../census.js";
import { readRecords } from "../files/read-files.js";
import { unknownStatusRefusal } from "../not-doses.js";
import { oddityNote } from "../oddity.js";
import { prepareWhole } from "../prepare.js";
import type { CaseRequest } from "../source.js";
import { censusOf } from "./count-records.js";
import type { SurveyedSource } from "./inspection.js";

const NO_STUDY: CaseRequest = {
  outcomes: [],
  exposures: [],
  attributes: [],
  from: FAR_PAST,
  through: FAR_FUTURE,
  countPopulation: false,
};

/** A reader's note may quote a cell, which could be an id or somebody's date. */
function withoutCells(note: string): string {
  return note.replace(/"(?:[^"\\]|\\.)*"/g, (cell) => (/[\p{L}\p{N}]/u.test(cell) ? '"…"' : cell));
}

function lackOfAttributes(records: Records, { rowAttributes }: CaseRequest): string | undefined {
  for (const table of ["exposures", "events"] as const) {
    const { code, attributes } = records[table];
    const name = rowAttributes?.[table]?.find((each) => code.length > 0 && !attributes?.has(each));
    if (name) return `the ${table} have no column "${name}", which the study names`;
  }
  return undefined;
}

/** Reads files as an analysis would, but counts bad rows instead of refusing them. `claimed` is as for `prepareWhole`. */
export async function surveyFiles(
  path: string,
  options: FileOptions,
  request: CaseRequest = NO_STUDY,
  claimed?: number,
  onProgress?: (rows: number) => void,
): Promise<SurveyedSource> {
  let census: Census | undefined;
  const refusals = new Set<string>();
  const lenient = {
    ...options,
    everyAttribute: true,
    optionalAttributes: joinedNames(Object.values(attributesToRead([request]))),
    ignoresDoses: request.study && !usesDoseNumbers(request),
    skipBadRows: true,
    onRefusal: (message: string): void => void refusals.add(message),
  };
  const whole = await readRecords(path, lenient, onProgress, (asRead) => {
    census = censusOf(asRead, request.study);
  });
  const unfit = lackOfAttributes(whole.records, request);
  const { records, extractedThrough, lastDay, oddities } = prepareWhole(whole, unfit ? NO_STUDY : request, claimed);
  if (whole.report.skipped > 0 && !options.skipBadRows)
    refusals.add("the files have bad rows; mend them, or give --skip-bad-rows");
  const doubt = unknownStatusRefusal(oddities, whole.report.rows.exposures, request.rowAttributes);
  if (doubt && !options.skipBadRows) refusals.add(doubt);
  const listed = new Set(whole.oddities.map(oddityNote));
  return {
    source: path,
    census: census as Census,
    extractedThrough,
    lastDay,
    oddities,
    forStudy: unfit ?? (request.study && records),
    datesAreAges: whole.datesAreAges,
    notes: whole.report.notes.filter((note) => !listed.has(note)).map(withoutCells),
    refusals: [...refusals],
  };
}
