import type { Calibration } from "../stats/checks/calibration.js";
import type { CheckName, Diagnostic } from "../stats/checks/diagnostic.js";
import { MIN_USABLE_CONTROLS } from "../stats/fit/systematic-error.js";
import { type Blocks, badge, caution, detail, gloss, hint, paragraph, table } from "./blocks/blocks.js";
import { fixed, percent, pText, rangeText, ratioText } from "./words/numbers.js";

/** Each check's name in words, and what it asks. */
export const CHECKS: Readonly<Record<CheckName, { readonly label: string; readonly asks: string }>> = {
  "pre-exposure": {
    label: "Before the dose",
    asks: "Do events change who is exposed? The interval for the days before a dose should overlap 0.8 to 1.25.",
  },
  "end-of-observation": {
    label: "End of enrolment",
    asks: "Do events end observation? The interval for a case's last 30 days should overlap 0.5 to 2.",
  },
  "time-trend": {
    label: "Time trend",
    asks: "Is calendar time accounted for? Months should not typically be more than 1.1 times off the fit.",
  },
  "rare-outcome": {
    label: "Rare outcome",
    asks: "Is it safe to use first events only? At most 10% of people should have the outcome.",
  },
  power: {
    label: "Power",
    asks: "Are there enough events? The smallest detectable relative incidence should be below 10.",
  },
  "systematic-error": {
    label: "Systematic error",
    asks: "Do the negative controls show bias? Its mean size should be below 0.25 on the log scale.",
  },
  "ends-at-event": {
    label: "Staying after the event",
    asks: "Do many cases die or leave just after their event? Fewer than 5% should, or no more than chance gives.",
  },
  "later-doses": {
    label: "Later doses",
    asks: "Does each case have one dose? The post-exposure model ignores any others.",
  },
  "coarse-births": {
    label: "Guessed births",
    asks: "Are births known well enough? Age groups should be no finer than the birth dates.",
  },
};

function resultText({ result }: Diagnostic): string {
  return result.replace("-", " ");
}

/** What a check measured, or why it could not. */
function measuredText({ check, value, lower = null, upper = null, p = null, reason }: Diagnostic): string {
  if (value === undefined) return reason ?? "";
  const ratio = value === null ? "infinite" : ratioText(value);
  if (check === "time-trend") return `typical ratio ${ratio}, p ${pText(p)}`;
  if (check === "rare-outcome") return `at most ${percent(value ?? 0, 0)} of people`;
  if (check === "power") return `smallest detectable ${ratio}`;
  if (check === "systematic-error") return `mean absolute bias ${fixed(value)}`;
  return `relative incidence ${ratio} (${rangeText(lower, upper)})`;
}

function calibrationText(calibration: Calibration): string {
  const { usableControls, controls, decides } = calibration;
  if (calibration.status !== "ok") {
    const few = `Only ${usableControls} of ${controls} negative controls are usable, and calibration needs ${MIN_USABLE_CONTROLS}.`;
    return decides
      ? `${few} The tests are calibrated, so they wait and cannot signal: their silence is not reassurance. They will then use all the events so far.`
      : few;
  }
  const { ri, lower, upper, p, plainP, bias } = calibration;
  return [
    `${usableControls} negative controls, which should show no effect, average a relative incidence of ${ratioText(Math.exp(bias.mean))}.`,
    ri !== null &&
      `Allowing for that, the relative incidence is ${ratioText(ri)} (${rangeText(lower, upper)}), with p ${pText(p)} instead of ${pText(plainP)}.`,
    decides && "The tests' statistics allow for this bias.",
  ]
    .filter(Boolean)
    .join(" ");
}

const TONES = { pass: "calm", fail: "warning", "not-evaluable": "plain" } as const;

/** Each check that failed is a caution, and a page has them all in a table. */
export function diagnosticsBlocks(diagnostics: readonly Diagnostic[], calibration?: Calibration): Blocks {
  const named = (result: Diagnostic["result"], lead: string): string | false => {
    const labels = diagnostics.flatMap((each) =>
      each.result === result ? CHECKS[each.check].label.toLowerCase() : [],
    );
    return labels.length > 0 && `${lead}: ${labels.join("; ")}.`;
  };
  const others = [named("pass", "Diagnostics that passed"), named("not-evaluable", "Not evaluable")].filter(Boolean);
  return [
    failedDiagnostics(diagnostics),
    others.length > 0 && paragraph(others.join(" ")),
    detail([
      hint("Checks of the method's assumptions. A failure is a reason for caution; it never holds an alert back."),
      table<Diagnostic>(
        "Diagnostics",
        [
          { label: "Check", cell: ({ check }) => [CHECKS[check].label, gloss(CHECKS[check].asks)] },
          { label: "Result", cell: (diagnostic) => badge(TONES[diagnostic.result], resultText(diagnostic)) },
          { label: "Found", cell: measuredText },
        ],
        diagnostics,
      ),
    ]),
    calibrationBlocks(calibration),
  ];
}

export function calibrationBlocks(calibration: Calibration | undefined): Blocks {
  if (!calibration) return undefined;
  return calibration.decides && calibration.status !== "ok"
    ? caution("The tests are waiting for negative controls.", [calibrationText(calibration)])
    : paragraph(calibrationText(calibration));
}

export function failedDiagnostics(diagnostics: readonly Diagnostic[], whose = ""): Blocks {
  const failed = diagnostics
    .filter(({ result }) => result === "fail")
    .map((diagnostic) => `${CHECKS[diagnostic.check].label.toLowerCase()} [${measuredText(diagnostic)}]`);
  return failed.length > 0 && caution(`Diagnostics that failed${whose}:`, [`${failed.join("; ")}.`]);
}

export function flawsCaution(flaws: readonly string[] = []): Blocks {
  return (
    flaws.length > 0 &&
    caution("Whatever its diagnostics say, this monitor's analysis can be fooled by:", [`${flaws.join("; ")}.`])
  );
}
