import { stringify } from "yaml";
import { monitorSchema } from "../config/monitor.js";
import type { Screen } from "../config/screen.js";
import type { Written } from "../config/written.js";
import { type Day, formatDay } from "../stats/day.js";
import type { RankedRow, Ranking } from "../stats/screen/ranking.js";
import type { Window } from "../stats/timeline/study.js";

function writtenWindow({ name, from, to, fromAnchor, toAnchor }: Window): Written {
  const anchor = (value: string): string | undefined => (value === "end" ? value : undefined);
  return {
    name,
    from,
    to: to === Infinity ? "indefinite" : to,
    fromAnchor: anchor(fromAnchor),
    toAnchor: anchor(toAnchor),
  };
}

/**
 * A monitor for a screen's finding, as YAML to paste under `monitors:`. It starts after the screened data ends, because
 * the data that suggested an idea cannot also test it. A pair of drugs has none, since a monitor tests one window.
 */
export function followUpMonitor(
  screen: Screen,
  ranking: Pick<Ranking, "method" | "tuning">,
  row: RankedRow,
  through: Day,
): string | undefined {
  if (row.exposures.length !== 1) return undefined;
  const [drug] = row.exposures;
  const { outcome, age, season, cases, ...written } = screen.definition.study as Record<string, Written | undefined>;
  const named = (written.exposures ?? []) as readonly Written[];
  const own = screen.study.exposures.findIndex(({ name }) => name === drug);
  const name = own >= 0 ? drug : `drug-${drug.replace(/[^\p{L}\p{N}._-]+/gu, "-").slice(0, 40)}`;
  const adjusted = ranking.method === "multiple-sccs";
  const windows = adjusted ? (own >= 0 ? named[own] : written.otherExposures)?.windows : [writtenWindow(row.window)];
  const exposure =
    own >= 0
      ? { ...named[own], windows }
      : { name, codes: [drug], gapDays: screen.study.otherExposures?.gapDays, windows };
  const { from: _from, to: _to, ...observation } = written.observation ?? {};
  const { prior } = screen.study;
  const monitor = {
    id: `${screen.id.slice(0, 50)}-${name.replace(/[^\p{L}\p{N}._-]+/gu, "-").slice(0, 45)}`,
    source: screen.source,
    study: {
      outcome,
      observation: Object.keys(observation).length > 0 ? observation : undefined,
      exposures: adjusted
        ? [exposure, ...named.filter((_, index) => index !== own)]
        : [{ ...exposure, by: undefined, byDose: undefined }],
      ...{ age, season, cases },
      otherExposures: adjusted ? written.otherExposures : undefined,
      prior:
        adjusted && prior ? { kind: prior.kind, variance: Number(ranking.tuning.variance.toPrecision(3)) } : undefined,
    },
    surveillance: {
      start: formatDay(through + 1),
      every: "1 month",
      dataLagDays: screen.dataLagDays,
      target: adjusted && own >= 0 ? row.term : `${name}:${row.window.name}`,
      accumulate: "cumulative",
      sprt: { relativeIncidence: Number(Math.min(3, Math.max(1.5, row.ri)).toFixed(1)), alpha: 0.05, beta: 0.1 },
    },
  };
  // The default model takes no prior, nor every window that a screen may have. The standard one must be asked for
  // steps, and the screen's own calendar cuts will not do, as they lie in the past.
  const isTaken = monitorSchema.safeParse(JSON.parse(JSON.stringify(monitor))).success;
  const study = isTaken ? monitor.study : { ...monitor.study, age: age ?? "auto", calendar: "auto", model: "standard" };
  return stringify([{ ...monitor, study }], { aliasDuplicateObjects: false }).trimEnd();
}
