/** A `codeList` names a file. Its contents take the key's place, so that they are stored and compared with the rest. */
import { dirname, isAbsolute, join } from "node:path";
import { z } from "zod";
import { InputError, messageOf } from "../errors.js";
import { csvRows, readTextOf } from "./csv-file.js";
import { isMapping } from "./defaults.js";
import { MAX_CODES } from "./definitions.js";
import type { Problem } from "./issues.js";
import { readRates } from "./rates-file.js";

type Listed = Partial<Record<"codes" | "descendantsOf" | "excludeCodes" | "excludeDescendantsOf", string[]>>;

/** OpenCodelists heads the column `code`, but an uploaded list keeps its author's header. The first that is there is read. */
const CODE_HEADERS = [
  ...["code", "codes", "icdcode", "icd10code", "icd10", "icd", "ctv3id", "ctv3code", "dmdid", "dmdcode"],
  ...["snomedctcode", "snomedcode", "snomedid", "conceptid", "id"],
];

const TOO_LONG = `a list may have at most ${MAX_CODES} codes`;

function csvList(text: string, file: string): Listed {
  const { header, rows, fault } = csvRows(text, file, TOO_LONG);
  const names = header.map((name) => name.toLowerCase().replace(/[^a-z0-9]/g, ""));
  const name = CODE_HEADERS.find((each) => names.includes(each));
  if (!name) throw new InputError(`${file}: its first row must head a column "code"`);
  const column = names.indexOf(name);
  if (names.lastIndexOf(name) > column) throw new InputError(`${file}: two columns are headed "${header[column]}"`);
  const codes = rows.flatMap(([row, cells]) => {
    const code = cells[column] ?? "";
    if (code === header[column]) return [];
    if (!code) throw fault(row, "the code is empty");
    if (column > 0 && cells.slice(header.length).some(Boolean))
      throw fault(row, "it has more cells than the header, so its code cannot be told; quote any cell with a comma");
    if (/^\d([.,]\d+)?e\+\d+$/i.test(code))
      throw fault(row, `a spreadsheet has rounded the code to ${code}; download the list again`);
    if (/[\uFFFD\0]/.test(code)) throw fault(row, "a character of the code is not UTF-8 text; save the file as UTF-8");
    return code;
  });
  return { codes };
}

const conceptItems = z.array(
  z.looseObject({
    concept: z.looseObject({ CONCEPT_ID: z.union([z.int(), z.string().regex(/^\d+$/)]) }),
    isExcluded: z.boolean().nullish(),
    includeDescendants: z.boolean().nullish(),
    includeMapped: z.boolean().nullish(),
  }),
);

/** ATLAS's concept set expression. `includeMapped` adds source concepts, which OMOP's standard columns never hold. */
function atlasList(text: string, file: string): Listed {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new InputError(`${file}: not valid JSON: ${messageOf(error)}`);
  }
  const expression = isMapping(json) && isMapping(json.expression) ? json.expression : json;
  const items = conceptItems.safeParse(isMapping(expression) ? expression.items : undefined);
  if (!items.success) {
    const [item] = items.error.issues[0].path;
    const what =
      typeof item === "number"
        ? `item ${item + 1} needs a concept.CONCEPT_ID, and true or false for each choice`
        : 'it has no list of "items"';
    throw new InputError(`${file}: not a concept set as ATLAS exports one: ${what}`);
  }
  const listed: Listed = {};
  for (const { concept, isExcluded, includeDescendants } of items.data) {
    const [alone, withAll] = isExcluded
      ? (["excludeCodes", "excludeDescendantsOf"] as const)
      : (["codes", "descendantsOf"] as const);
    const key = includeDescendants ? withAll : alone;
    listed[key] ??= [];
    listed[key].push(String(concept.CONCEPT_ID));
  }
  return listed;
}

function readList(file: string): Listed {
  const text = readTextOf(file);
  const listed = /\.json$/i.test(file) || /^\s*[{[]/.test(text) ? atlasList(text, file) : csvList(text, file);
  const count = (listed.codes?.length ?? 0) + (listed.descendantsOf?.length ?? 0);
  if (count === 0) throw new InputError(`${file}: the list includes no code`);
  if (count > MAX_CODES) throw new InputError(`${file}: ${TOO_LONG}`);
  return listed;
}

/** Changes what a YAML file held in place, and returns the lists and rates that cannot be read. Paths start from that file's folder. */
export function withCodeLists(written: unknown, yamlFile: string): Problem[] {
  const problems: Problem[] = [];
  const [lists, seen] = [new Map<string, Listed>(), new Set<unknown>()];
  const fileOf = (name: string): string => (isAbsolute(name) ? name : join(dirname(yamlFile), name));
  const insert = (set: Record<string, unknown>): void => {
    const name = set.codeList;
    if (typeof name !== "string" || !name) throw new InputError("must be the path of one CSV or JSON file");
    const file = fileOf(name);
    const listed = lists.get(file) ?? readList(file);
    lists.set(file, listed);
    delete set.codeList;
    set.fromList = true;
    for (const [key, codes] of Object.entries(listed)) {
      const own = set[key] ?? [];
      if (Array.isArray(own)) set[key] = [...new Set([...own, ...codes])];
    }
  };
  const visit = (value: unknown, path: PropertyKey[]): void => {
    if (typeof value !== "object" || value === null || seen.has(value)) return;
    seen.add(value);
    // The keys of `where` are the user's own words.
    for (const [key, each] of Object.entries(value))
      if (key !== "where") visit(each, [...path, Array.isArray(value) ? Number(key) : key]);
    if (!isMapping(value)) return;
    const rates = value.kind === "historical" && typeof value.rates === "string" ? value.rates : undefined;
    try {
      if (rates) value.rates = readRates(fileOf(rates));
      else if ("codeList" in value) insert(value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push({ path: [...path, rates ? "rates" : "codeList"], message: error.message });
    }
  };
  visit(written, []);
  return problems;
}
