import { isDeepStrictEqual } from "node:util";
import { isMapping, withoutDefaults } from "../config/defaults.js";
import { type Monitor, monitorSchema, withoutDefaultCusum } from "../config/monitor.js";
import { InputError } from "../errors.js";
import { addedCodesText } from "../results/words/codes.js";
import { traitsOf } from "../stats/fit/models.js";
import { type Analysis, comparatorsOf, withOnly } from "../stats/sequential/analyses.js";
import type { CodeSet } from "../stats/timeline/code-set.js";
import { withoutOtherProducts } from "../stats/timeline/other-products.js";
import { withEvents } from "../stats/timeline/outcome.js";
import { recordAddition } from "../store/added-codes.js";
import { MAX_NOTE_LENGTH } from "../store/alerts.js";
import { WHY_HELD, withHolds } from "../store/held.js";
import { latestDefinitions, type StoredDefinition } from "../store/looks.js";
import type { AddedCode, Db, Signature } from "../store/tables.js";

/**
 * All that must stay fixed. The title and the end date alter no look. The other products, denominators, further
 * analyses and the default CUSUM do, but cannot make a signal that is tuned to the data, so they may come and go and the looks
 * are restated. A comparator that stays, and is among those `kept`, must stay as it is.
 */
function analysisOf({ source, study, surveillance, negativeControls }: Monitor, kept: readonly Analysis[]): unknown {
  const { comparators, ...settings } = withOnly(withoutDefaultCusum(surveillance), kept);
  return withoutDefaults(monitorSchema, {
    ...{ source, negativeControls },
    study: { ...withoutOtherProducts(study), target: undefined },
    surveillance: {
      ...settings,
      comparators: comparators?.toSorted((a, b) => (a.name < b.name ? -1 : 1)),
      denominators: undefined,
      end: undefined,
    },
  });
}

/** The guarded model once counted first events whatever was written. A monitor of those days may now do as it says. */
function asStored({ definition, isEarlier }: StoredDefinition, now: Monitor): Monitor {
  const before = monitorSchema.parse(definition);
  if (!isEarlier || !traitsOf(before.study).guarded) return before;
  return { ...before, study: withEvents(before.study, now.study.outcome.events) };
}

/** The keys whose change would make the monitor another analysis. */
export function changedKeys(before: Monitor, after: Monitor): string[] {
  const kept = comparatorsOf(before.surveillance).filter((each) => comparatorsOf(after.surveillance).includes(each));
  return differences(analysisOf(before, kept), analysisOf(after, kept), "");
}

function differences(before: unknown, after: unknown, path: string): string[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (!isMapping(before) || !isMapping(after) || path.endsWith(".every")) return [path];
  return Object.keys({ ...before, ...after }).flatMap((key) =>
    differences(before[key], after[key], path ? `${path}.${key}` : key),
  );
}

/** Refuses monitors whose analysis is no longer the one that their stored looks were taken under. */
export async function refuseChangedMonitors(db: Db, monitors: readonly Monitor[]): Promise<void> {
  const unfit = monitors.find(({ refusal }) => refusal);
  if (unfit) throw new InputError(`monitor "${unfit.id}": ${unfit.refusal}`);
  const rows = await latestDefinitions(
    db,
    monitors.map(({ id }) => id),
  );
  const stored = new Map(rows.map((row) => [row.id, row]));
  const refusals = monitors.flatMap((monitor) => {
    const row = stored.get(monitor.id);
    if (!row || isDeepStrictEqual(row.definition, monitor.definition)) return [];
    const before = asStored(row, monitor);
    const changed = changedKeys(before, monitor);
    if (changed.length === 0) return [];
    const [added, lacking] = [codesAdded(before, monitor), codesAdded(monitor, before)];
    const advice = added
      ? `. To add ${addedCodesText(added)} and restate its looks, run \`casewatch add-code\``
      : lacking
        ? `. Its stored definition adds ${addedCodesText(lacking)}, and a code cannot be taken out; if \`casewatch add-code\` was just run, reload with the new configuration`
        : "";
    return [`monitor "${monitor.id}" has stored looks, and its ${changed.join(", ")} changed${advice}.`];
  });
  if (refusals.length === 0) return;
  throw new InputError(
    `${refusals.join("\n")}\nA sequential test is valid only while its analysis stays fixed. Either undo the change ` +
      "(`casewatch status --json` shows the stored definition), or give the monitor a new id, in a programme by a new name " +
      "for its product or outcome. It then takes its own looks from its start date, and the old ones stay on record.",
  );
}

/** The codes that `after` adds to the exposures of `before`. Undefined if it differs in any other way. */
function codesAdded(before: Monitor, after: Monitor): AddedCode[] | undefined {
  const added: AddedCode[] = [];
  const narrowed = <Set extends CodeSet>(exposure: string, set: Set, old: CodeSet | undefined): Set => {
    const kept: { -readonly [Key in keyof Set]: Set[Key] } = { ...set };
    for (const key of ["codes", "codePrefixes"] as const) {
      kept[key] = set[key].filter((code) => old?.[key].includes(code));
      for (const code of set[key].filter((each) => !old?.[key].includes(each))) {
        const addition = { exposure, code, isPrefix: key === "codePrefixes" };
        if (!added.some((other) => isDeepStrictEqual(other, addition))) added.push(addition);
      }
    }
    return kept;
  };
  const exposures = withoutOtherProducts(after.study).exposures.map((exposure, index) => {
    const [{ name, doseAmong }, old] = [exposure, withoutOtherProducts(before.study).exposures[index]];
    // A new code of another brand changes which dose is the second.
    return { ...narrowed(name, exposure, old), doseAmong: doseAmong && narrowed(name, doseAmong, old?.doseAmong) };
  });
  const without = { ...after, study: { ...after.study, exposures } };
  return changedKeys(before, without).length === 0 ? added : undefined;
}

/**
 * Accepts a configured monitor whose exposures have gained exactly the `named` codes, and changed in nothing else.
 * `db` holds the monitor's lock.
 */
export async function addCodes(
  db: Db,
  monitor: Monitor,
  named: readonly string[],
  by: Signature,
): Promise<AddedCode[]> {
  if (!by.actor.trim()) throw new InputError("the name of who acts is empty");
  if (!by.note.trim()) throw new InputError("adding a code needs a --note that says why");
  if (by.note.length > MAX_NOTE_LENGTH) throw new InputError(`a note may have at most ${MAX_NOTE_LENGTH} characters`);
  const [{ held }] = await withHolds(db, [monitor]);
  if (held) throw new InputError(`monitor "${monitor.id}" is held: ${WHY_HELD}`);
  const [row] = await latestDefinitions(db, [monitor.id]);
  if (!row) throw new InputError(`monitor "${monitor.id}" has no stored look, so its codes are free to change`);
  const added = codesAdded(asStored(row, monitor), monitor);
  if (!added) {
    throw new InputError(
      `monitor "${monitor.id}" has changed in more than codes added to its exposures. Undo the rest ` +
        "(`casewatch status --json` shows the stored definition), or give the monitor a new id.",
    );
  }
  if (added.length === 0) {
    throw new InputError(
      `the configuration adds no code to the stored definition of monitor "${monitor.id}"; write the code in its exposure first`,
    );
  }
  if (!isDeepStrictEqual(new Set(named), new Set(added.map(({ code }) => code))))
    throw new InputError(`the configuration adds ${addedCodesText(added)}; name exactly these codes`);
  await recordAddition(db, monitor, added, by);
  return added;
}
