/** The one sentence with which a monitor's result opens: where it stands, and since which look. */
import type { MonitorState } from "../stats/looks/current-state.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { decidingOf, showsWarning, warningAnalyses } from "../stats/sequential/analyses.js";
import { type Crossing, decisionOf } from "../stats/sequential/sequential-test.js";
import { type NamedTest, showsSignal, statesOf } from "../stats/sequential/tests.js";
import { eValueText } from "./programme.js";
import { capitalised, intervalText, listText } from "./words/numbers.js";

type Shown = Masked<Look>;

export interface StateView {
  readonly state: MonitorState;
  /** The looks on today's records. */
  readonly today: readonly Shown[];
  readonly stored: readonly Shown[];
  readonly programme?: { readonly standsOut: boolean; readonly logEValue: number } | null;
  /** Whether more looks are to come. */
  readonly goesOn: boolean;
}

const at = ({ look, through }: Shown): string => `at look ${look} (data through ${through})`;

const crossings = ({ name }: NamedTest, path: readonly Shown[], crossing: Crossing): Shown[] =>
  path.filter(({ [name]: state }) => state && decisionOf(state) === crossing);

function signalClause(test: NamedTest, path: readonly Shown[]): string | false {
  const [first, ...later] = crossings(test, path, "signal");
  if (!first) return false;
  if (!test.restarts) return `the ${test.label} signalled ${at(first)}`;
  return `the ${test.label} raised an alarm ${at(first)}${later.length > 0 ? ` and ${later.length} more since` : ""}`;
}

function clausesOf({ state, today, stored, programme, goesOn }: StateView): (string | false | null | undefined)[] {
  const latest = today[today.length - 1];
  const tests = statesOf(latest).map(([test]) => test);
  const signals = tests.map((test) => signalClause(test, today)).filter(Boolean);
  const ended = tests.flatMap((test) =>
    crossings(test, today, "no-signal")
      .slice(0, 1)
      .map((look) => `the ${test.label} ended without a signal ${at(look)}`),
  );
  if (state === "signal") {
    const standsOut =
      programme?.standsOut &&
      `the pair stands out from chance in its programme ${at(latest)}, with an e-value of ${eValueText(programme.logEValue)}`;
    if (signals.length > 0) return [...signals, standsOut];
    if (!standsOut)
      return [programme && "the pair stood out from chance in its programme at an earlier look", ...ended];
    return [`${standsOut}${ended.length > 0 ? `, from evidence that went on growing after ${listText(ended)}` : ""}`];
  }
  const warned = today.find(showsWarning);
  if (state === "early-warning" && warned) {
    const bases = listText(warningAnalyses(warned).map(({ words }) => words.basis));
    const ends = tests.filter(({ restarts }) => !restarts).map((test) => crossings(test, today, "no-signal")[0]?.look);
    const hasEnded = ends.length > 0 && ends.every(Boolean);
    const deciding = hasEnded ? `ended without a signal at look ${Math.max(...ends)}` : "shows no signal";
    return [
      `a test on ${bases} crossed its boundary ${at(warned)}`,
      `${decidingOf(warned).words.basis} ${deciding}, and its relative incidence is now ${intervalText(latest.soFar)}`,
    ];
  }
  const withdrawn = signals.length === 0 && stored.find(showsSignal);
  const running = tests.filter((test) => crossings(test, today, "no-signal").length === 0);
  const names = listText(running.map(({ label }) => `the ${label}`));
  return [
    withdrawn && `today's records no longer give the signal of look ${withdrawn.look}`,
    ...signals.map((clause) => `${clause}, which reviewers have set aside`),
    warned && `reviewers have set aside the early warning of look ${warned.look}`,
    ...ended,
    running.length > 0 &&
      (goesOn
        ? `${names} ${running.length > 1 ? "go" : "goes"} on after look ${latest.look} (data through ${latest.through})`
        : `${names} stopped ${at(latest)} with no decision`),
  ];
}

const UPSHOTS: Readonly<Record<MonitorState, string>> = {
  signal: " That needs review, and is not proof of cause.",
  "early-warning": " That needs review: the effect may be real, or a flaw in the records.",
  watching: "",
  "no-signal": " That does not show that the product is safe.",
  ended: " That does not show that the product is safe.",
  "not-started": "",
};

export function stateSentence(view: StateView): string {
  if (view.today.length === 0)
    return view.stored.length > 0 ? "Today's records cover none of its looks." : "No look has been taken.";
  const text = clausesOf(view).filter(Boolean).join("; ") || "an earlier alert stands";
  return `${capitalised(text)}.${UPSHOTS[view.state]}`;
}
