import { SIGNAL_KINDS } from "../config/alert-kinds.js";
import type { Monitor } from "../config/monitor.js";
import { testsProgressText } from "../results/tests.js";
import { unguardedFlaws } from "../stats/checks/unguarded-flaws.js";
import { formatDay } from "../stats/day.js";
import { collapse } from "../stats/looks/collapse.js";
import type { Look } from "../stats/looks/look.js";
import { furtherAnalysesOf, partOf, partsOf, showsWarning } from "../stats/sequential/analyses.js";
import { newCrossings, newSignals, showsSignal } from "../stats/sequential/tests.js";
import {
  type AlertFacts,
  bringsSignal,
  type CrossingFacts,
  type EarlyWarningFacts,
  type FindingFacts,
  type NewAlert,
} from "../store/alert-facts.js";
import type { DigestFacts } from "../store/programme-facts.js";
import { echoesSignal } from "../store/reported.js";

export type Finding<Facts = Exclude<AlertFacts, FindingFacts | DigestFacts>> = Facts extends unknown
  ? Omit<Facts, "title" | "target" | "start">
  : never;

export function alertOf(
  { id, title, surveillance }: Monitor,
  look: number,
  finding: Finding,
  key: string | number = look,
): NewAlert {
  const facts = { ...finding, title, target: surveillance.target, start: formatDay(surveillance.start) };
  return { id: `${id}:${finding.kind}:${key}`, monitor: id, look, facts };
}

/** Whether a fall in events can be judged by its count. A hub's may lack a site, but each site watches its own records. */
function isCounted({ pooled }: Look): boolean {
  return !pooled || (!pooled.rounded && pooled.sites.every(({ standing }) => standing === "in"));
}

/** The alerts that a new look raises. `earlier` holds the looks just before it, in order. */
export function lookAlerts(monitor: Monitor, look: Look, earlier: readonly Look[]): NewAlert[] {
  const { surveillance } = monitor;
  const previous = earlier.at(-1);
  const findings = newCrossings(look, previous).flatMap(({ test, state, crossing }): Finding[] => {
    const [settings, alert] = [surveillance[test.name], test.alerts[crossing]];
    if (!settings || !alert || (test.restarts && echoesSignal([...earlier, look], earlier.length))) return [];
    const boundaries = test.boundaries(settings, state);
    const boundary = (boundaries[crossing] ?? boundaries.signal).value;
    const caution =
      crossing === "signal" ? { openTo: unguardedFlaws(monitor) } : warnedEarly(monitor, [...earlier, look]);
    return [
      {
        kind: alert.kind,
        look,
        statistic: state.statistic,
        boundary,
        alternative: test.alternative(settings),
        ...caution,
      },
    ];
  });
  findings.push(...earlyWarning(monitor, look, previous));
  const usualEvents = collapse(monitor.surveillance, [...earlier, look]);
  // One alert for a run of collapsed looks.
  const isNew = usualEvents !== undefined && collapse(monitor.surveillance, earlier) === undefined;
  if (isNew && [...earlier, look].every(isCounted)) {
    findings.push({ kind: "data-quality", look, usualEvents });
  }
  return findings.map((finding) => alertOf(monitor, look.look, finding));
}

/** For a "no signal", where the monitor has further analyses: whether one of them has warned in these looks. */
export function warnedEarly({ surveillance }: Monitor, looks: readonly Look[]): { warnedEarly?: boolean } {
  return furtherAnalysesOf(surveillance).length > 0 ? { warnedEarly: looks.some(showsWarning) } : {};
}

/** One for a look, however many tests cross. Once the deciding analysis has signalled there is nothing left to warn of. */
export function earlyWarning(
  { surveillance }: Monitor,
  look: Look,
  previous: Look | undefined,
): Finding<EarlyWarningFacts>[] {
  if (showsSignal(previous)) return [];
  for (const [analysis, part] of partsOf(look)) {
    const [test] = newSignals(part, partOf(previous, analysis));
    const [state, settings] = test ? [part[test.name], surveillance[test.name]] : [];
    if (!state || !settings) continue;
    return [
      {
        kind: "early-warning",
        look,
        analysis: analysis.name,
        test: test.name,
        statistic: state.statistic,
        boundary: test.boundaries(settings, state).signal.value,
        guarded: testsProgressText(surveillance, look),
      },
    ];
  }
  return [];
}

/** What an alert says of a test's signal, or of an alarm or an early warning: that it has come, or that it has gone. */
function turnOf(facts: AlertFacts): "come" | "gone" | undefined {
  if (facts.kind !== "restated-decision")
    return ["early-warning", ...SIGNAL_KINDS].includes(facts.kind) ? "come" : undefined;
  if (bringsSignal(facts)) return "come";
  return facts.reported === "signal" || facts.alarms || facts.earlyWarnings ? "gone" : undefined;
}

/** An early warning and the default CUSUM only back up the tests that were chosen. */
function isBackUp(facts: AlertFacts): boolean {
  if (facts.kind === "early-warning" || "earlyWarnings" in facts) return true;
  const isAlarm = facts.kind === "cusum-alarm" || (facts.kind === "restated-decision" && facts.test === "cusum");
  return isAlarm && "boundary" in ((facts as CrossingFacts).look.cusum ?? {});
}

/** Of the alerts of one look or one restatement, a back-up's is a notice beside a chosen test's, unless it alone tells of harm. */
export function withOneOpen(alerts: readonly NewAlert[]): NewAlert[] {
  return alerts.map((alert) => {
    const turn = isBackUp(alert.facts) && turnOf(alert.facts);
    const main = turn && alerts.find(({ facts }) => !isBackUp(facts) && [turn, "come"].includes(turnOf(facts) ?? ""));
    return main ? { ...alert, facts: { ...alert.facts, beside: main.id } as AlertFacts } : alert;
  });
}
