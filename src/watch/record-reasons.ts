import { isDeepStrictEqual } from "node:util";
import { STORED, sourceNameOf } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { parseProduct } from "../config/other-products.js";
import { named } from "../records/code-oddities.js";
import type { Extract } from "../records/source.js";
import { addedCodesText } from "../results/words/codes.js";
import { formatDay } from "../stats/day.js";
import type { Look } from "../stats/looks/look.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { listAdditions } from "../store/added-codes.js";
import type { Reason } from "../store/alert-facts.js";
import { readImportLog } from "../store/import/log.js";
import { otherProductsUnder, rulesEditionOf, type StoredLook } from "../store/looks.js";
import type { Db } from "../store/tables.js";
import { changedLooks, type Difference } from "./look-source.js";
import { RULES_EDITION, reasonsInRules } from "./rules.js";

/** How a monitor's other products differ from those that these looks were taken with. */
async function productChanges(db: Db, { definition }: Monitor, looks: readonly StoredLook[]): Promise<string[]> {
  const now = (definition.otherProducts ?? []) as readonly { readonly name: string }[];
  const earlier = await otherProductsUnder(db, [...new Set(looks.map(({ definitionDigest }) => definitionDigest))]);
  const [added, removed, redefined] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const before of earlier) {
    for (const product of now) {
      const old = before.find(({ name }) => name === product.name);
      if (!old) added.add(product.name);
      else if (!isDeepStrictEqual(parseProduct(old).data, parseProduct(product).data)) redefined.add(product.name);
    }
    for (const { name } of before) if (!now.some((product) => product.name === name)) removed.add(name);
  }
  const about = (names: ReadonlySet<string>, words: (names: string) => string): string[] =>
    names.size > 0 ? [words(named([...names].sort()))] : [];
  return [
    ...about(added, (names) => `the monitor now allows for other products of its programme (${names})`),
    ...about(removed, (names) => `the monitor no longer allows for other products of its programme (${names})`),
    ...about(redefined, (names) => `the codes or doses of other products of its programme changed (${names})`),
  ];
}

/** What the look's own analysis made of its cases. It stays as it was while only other people's rows change. */
const ofCases = ({ cases, events, targetEvents, exclusions, soFar }: Look, { decidedBy }: Surveillance): unknown => [
  ...[cases, events, targetEvents, exclusions],
  decidedBy === undefined && soFar.logRi?.toFixed(6),
];

function reasonsInCounts({ surveillance }: Monitor, difference: Difference, isExplained: boolean): Reason[] {
  const pairs = changedLooks(difference).map((before) => ({
    before,
    now: difference.restatement?.looks.find(({ look }) => look === before.look) as Look,
  }));
  const [had, has] = [pairs.some(({ before }) => before.soFar.doses !== undefined), Boolean(surveillance.denominators)];
  if (pairs.length === 0 || (!had && !has)) return [];
  if (had !== has)
    return [{ cause: "changed-settings", text: `the monitor ${has ? "now has" : "no longer has"} denominators` }];
  const cause = "changed-denominators";
  if (pairs.some(({ before, now }) => before.soFar.doses !== now.soFar.doses))
    return [{ cause, text: "the denominators changed, and with them the number of doses given" }];
  const sameCases = pairs.every(({ before, now }) =>
    isDeepStrictEqual(ofCases(before, surveillance), ofCases(now, surveillance)),
  );
  const text = "the denominators changed, in who was at risk and when, or in the events of earlier years";
  return sameCases && !isExplained ? [{ cause, text }] : [];
}

/** What is known to have happened to the records of the looks that differ, or since the last report. */
export async function reasonsInRecords(
  db: Db,
  monitor: Monitor,
  extract: Extract,
  difference: Difference,
): Promise<Reason[]> {
  const { stored, covered, restatement, reportedAt } = difference;
  const changed = changedLooks(difference);
  const reasons: Reason[] = [];
  const give = (cause: Reason["cause"], text: string): number => reasons.push({ cause, text });
  const times = [...changed, ...stored.slice(covered)].map(({ takenAt }) => takenAt.toISOString());

  if (sourceNameOf(monitor) === STORED) {
    const { imports, erasures } = await readImportLog(db);
    const seen = reportedAt ? [...times, reportedAt.toISOString()] : times;
    const undone = imports.filter(({ at, undone: undo }) => undo && seen.some((time) => at <= time && time <= undo.at));
    for (const { id } of undone) give("undone-import", `import ${id} was undone`);
    const isSince = (at: string): boolean => times.some((time) => time <= at);
    const hasOtherCause = imports.some(
      ({ at, tables, undone: undo }) =>
        isSince(undo?.at ?? at) && Object.values(tables).some((rows) => rows.added + rows.updated + rows.removed > 0),
    );
    // The log cannot say whether those erased were cases, or it would keep their diagnoses.
    if (erasures.some(({ at }) => isSince(at)) && (restatement?.withdrawnEvents || !hasOtherCause))
      give("erasure", "people were erased from the store");
  }
  for (const { codes, afterLook, actor } of await listAdditions(db, monitor.id)) {
    if (changed.some(({ look }) => look <= afterLook)) give("added-code", `${actor} added ${addedCodesText(codes)}`);
  }
  if (covered < stored.length) {
    const end = extract.extractedThrough;
    const reach = end === undefined ? "the source now holds no records" : `the records now end on ${formatDay(end)}`;
    give("shorter-data", `${reach}, so the stored looks from ${covered + 1} on do not count`);
  }
  const edition = changed.length > 0 ? await rulesEditionOf(db, monitor.id, changed[0].look) : RULES_EDITION;
  reasons.push(...reasonsInRules(monitor, changed, edition, extract));
  for (const text of await productChanges(db, monitor, changed)) give("other-products", text);
  if (restatement?.lateEvents) give("late-records", "events arrived after their looks");
  if (restatement?.withdrawnEvents) give("withdrawn-records", "events that were counted no longer are");
  reasons.push(...reasonsInCounts(monitor, difference, reasons.length > 0));
  if (reasons.length > 0) return reasons;
  give(
    "changed-records",
    restatement
      ? "doses, dates or other details of the cases changed"
      : "the records agree with the stored looks again",
  );
  return reasons;
}
