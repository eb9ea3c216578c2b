import { Controls, controlProfile } from "../fit/systematic-error.js";
import type { TabledProfile } from "../fit/tabled-profile.js";
import { type Analysis, controlStudies } from "../sequential/monitor.js";
import { clipSoFar } from "../sequential/schedule.js";
import { decisionOf } from "../sequential/sequential-test.js";
import { type LookTests, testLook } from "../sequential/test-look.js";
import { statesOf } from "../sequential/tests.js";
import { selectCases } from "../timeline/case-series.js";
import type { Records } from "../timeline/records.js";
import { type Look, takeLook } from "./look.js";

type Replay = (analysis: Analysis, count: number, onLook?: (look: Look) => void) => Look[];

function replay(
  controlsAt: ((look: number) => Controls) | undefined,
  ...[analysis, records, count, onLook]: Parameters<typeof replayLooks>
): Look[] {
  const looks: Look[] = [];
  while (looks.length < count) {
    const { look } = takeLook(analysis, records, looks.at(-1), controlsAt?.(looks.length + 1));
    looks.push(look);
    onLook?.(look);
  }
  return looks;
}

/** Looks 1 to `count`, all on the same records. */
export function replayLooks(
  analysis: Analysis,
  records: Records,
  count: number,
  onLook?: (look: Look) => void,
): Look[] {
  return replay(undefined, analysis, records, count, onLook);
}

/** `replayLooks` for many monitors on these records. It fits each distinct control once a look, and keeps 2 KB of it. */
export function replayerOf(records: Records): Replay {
  const studies = new Map<string, number>();
  const profiles = new Map<string, TabledProfile | undefined>();
  const sets = new Map<string, Controls>();
  return (analysis, count, onLook) => {
    const { surveillance } = analysis;
    const controls = controlStudies(analysis).map((study) => ({
      study,
      id: remembered(studies, JSON.stringify([study, surveillance.target]), () => studies.size),
    }));
    const controlsAt = (look: number): Controls => {
      const clip = clipSoFar(surveillance, look);
      const when = JSON.stringify(clip);
      const profileOf = ({ study, id }: (typeof controls)[number]): TabledProfile | undefined =>
        remembered(profiles, id + when, () => controlProfile(selectCases(records, study, clip), surveillance.target));
      return remembered(sets, controls.map(({ id }) => id) + when, () => new Controls(controls.map(profileOf)));
    };
    return replay(controlsAt, analysis, records, count, onLook);
  };
}

function remembered<Value>(known: Map<string, Value>, key: string, make: () => Value): Value {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as Value;
}

/** The tests alone, up to look `count` or until every test that stops has decided. */
export function replayTests(analysis: Analysis, records: Records, count: number): LookTests[] {
  const looks: LookTests[] = [];
  while (looks.length < count) {
    const { tests } = testLook(analysis, records, looks.at(-1));
    looks.push(tests);
    const stopping = [...statesOf(tests), ...statesOf(tests.earlyWarning ?? {})].filter(([test]) => !test.restarts);
    if (stopping.length > 0 && stopping.every(([, state]) => decisionOf(state) !== "continue")) break;
  }
  return looks;
}
