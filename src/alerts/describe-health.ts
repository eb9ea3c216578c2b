/** The alerts that say a monitor may not be seeing. Each is a warning from start to end, so none has a caution apart. */
import { HEALTH_KINDS } from "../config/alert-kinds.js";
import { type Blocks, paragraph } from "../results/blocks/blocks.js";
import { fixed, plural } from "../results/words/numbers.js";
import { MIN_USABLE_CONTROLS } from "../stats/fit/systematic-error.js";
import type { Masked } from "../stats/masking/counts.js";
import { analysisNamed } from "../stats/sequential/analyses.js";
import type { Affected, DataQualityFacts, FaultFacts, HealthFacts, RecordsFaultFacts } from "../store/health-facts.js";
import { WHY_HELD } from "../store/held.js";

export function isHealth<Facts extends { readonly kind: string }>(
  facts: Facts,
): facts is Extract<Facts, Pick<HealthFacts, "kind">> {
  return (HEALTH_KINDS as readonly string[]).includes(facts.kind);
}

interface Sentences {
  readonly headline: string;
  readonly paragraphs: string[];
}

const MAX_NAMED = 20;

export function describeHealth(facts: Masked<HealthFacts>): { headline: string; blocks: Blocks } {
  // A fault holds no count, so masking has left it as it was.
  const { headline, paragraphs } =
    facts.kind === "data-quality" && !("fault" in facts) ? fewEvents(facts) : faultOfMonitors(facts as FaultFacts);
  return { headline, blocks: paragraphs.map((text) => paragraph(text)) };
}

function faultOfMonitors(fault: FaultFacts): Sentences {
  const { headline, paragraphs } = wordFault(fault);
  const count = fault.monitors?.length ?? 1;
  return {
    headline: count > 1 ? `${headline} (${plural(count, "monitor")})` : headline,
    paragraphs: [...paragraphs, affectedText(fault)],
  };
}

function affectedText({ monitors = [], ended }: Affected): string {
  const more = monitors.length > MAX_NAMED ? ` and ${monitors.length - MAX_NAMED} more` : "";
  const names = `${monitors.slice(0, MAX_NAMED).join(", ")}${more}`;
  if (ended) return `This alert no longer stands; its audit trail says why. It was about: ${names}.`;
  return `${names && `It is about: ${names}. `}This alert closes by itself when the fault ends.`;
}

function fewEvents({ look, usualEvents }: Masked<DataQualityFacts>): Sentences {
  return {
    headline: "far fewer events than usual",
    paragraphs: [
      `Look ${look.look}, through ${look.through}, added ${look.newEvents === null ? "a masked number of events" : plural(look.newEvents, "event")}, where ` +
        `earlier looks suggest ${usualEvents === null ? "more" : `about ${fixed(usualEvents, 1)}`}. The fall is too large to be chance.`,
      "The feed may be incomplete, or its codes may have changed, and missing records can hide a signal. " +
        "If they arrive later, the looks will be restated.",
    ],
  };
}

function wordFault(facts: FaultFacts): Sentences {
  const noun = "scan" in facts ? "scan" : "monitor";
  switch (facts.kind) {
    case "source-overdue":
      return {
        headline: "a look is overdue, waiting for data",
        paragraphs: [
          `A look has been due since ${facts.dueOn}. It needs data extracted through ${facts.neededThrough}, and source ` +
            `"${facts.source}" ${facts.extractedThrough ? `was last known to reach ${facts.extractedThrough}` : "has given none"}.` +
            (facts.unreachable ? " The source could not be read; casewatch check gives the error." : ""),
          `Until the data arrives, this ${noun} cannot signal. It will then catch up by itself.`,
        ],
      };
    case "look-failing":
      if (facts.held) {
        return {
          headline: "looks have stopped until a model is named",
          paragraphs: [
            `Since the upgrade a monitor is held: ${WHY_HELD}.`,
            "Until then it cannot signal. Once the configuration is reloaded, it will catch up by itself.",
          ],
        };
      }
      return {
        headline: "looks are failing",
        paragraphs: [
          `Attempts at a look on source "${facts.source}" fail. An operator can read the error with casewatch status.`,
          `Until that is mended, the ${noun} cannot signal. It will then catch up by itself.`,
        ],
      };
    case "look-not-evaluated":
      return {
        headline: "a look could not be evaluated",
        paragraphs: [
          `At look ${facts.look.look}, through ${facts.look.through}, the ${facts.analysis ? `${analysisNamed(facts.analysis).words.title.toLowerCase()}'s fit did not converge, so its` : "fit did not converge, so the"} ` +
            "tests stand as they did before. This is not a finding of no effect. Later such looks in a row raise no further alert.",
          facts.cumulative
            ? "The monitor goes on, and the next look that converges takes in these days too."
            : "The monitor goes on, but its tests leave out the days of each such look.",
          "If this lasts, the model has too many terms for the cases. Add a monitor with fewer age or calendar terms.",
        ],
      };
    case "monitor-dropped":
      return {
        headline: "no longer watched",
        paragraphs: [
          "A reload or a restart has brought in a configuration that lacks a monitor or a scan which had not reached its end. " +
            "It takes no more looks, and cannot signal.",
          "If that was meant, close this alert with a note. If not, put it back, and it will catch up by itself.",
        ],
      };
    case "data-quality":
      return wordRecords(facts);
  }
}

function wordRecords(facts: RecordsFaultFacts): Sentences {
  const source = `source "${facts.source}"`;
  const restated = "Missing records can hide a signal. When they arrive, the looks will be restated.";
  switch (facts.fault) {
    case "doses-stalled":
      return {
        headline: "doses have stopped arriving",
        paragraphs: [
          `In ${source}, the cases' doses of ${facts.exposure ?? "all products"} came at a steady rate until ${facts.since}, and then stopped at once, while events went on.`,
          `The feed may have stalled, or its codes may have changed. ${restated} If no more doses are being given, close this alert with a note.`,
        ],
      };
    case "table-shrank":
      return {
        headline: "the records have shrunk sharply",
        paragraphs: [
          facts.importId === undefined
            ? `In ${source}, the monitor's cases have lost a fifth or more of their rows in: ${facts.tables.join(", ")}. A load may have been partial.`
            : `Import ${facts.importId} removed a fifth or more of the rows in: ${facts.tables.join(", ")}. If it was partial, take it back with casewatch imports undo.`,
          `${restated} If the rows were meant to go, close this alert with a note.`,
        ],
      };
    case "site-late":
      return {
        headline: `site ${facts.site} is late`,
        paragraphs: [
          `In ${source}, site ${facts.site} has not shared look ${facts.look.look}, which has been due since ${facts.dueOn} and has waited its full time.` +
            (facts.problem ? ` When it was last asked, ${facts.problem}.` : ""),
          "Looks go on with the sites that have shared them, if any have, so a signal may come later or be missed. " +
            "When its share arrives, they will be restated.",
        ],
      };
    case "share-refused":
      return {
        headline: `a share of site ${facts.site} is refused`,
        paragraphs: [
          `In ${source}, what came as the share of site ${facts.site} is refused: ${facts.refusal}.`,
          "None of it is pooled, and the site's last good share still counts. Ask the site for a new one. " +
            "If the site did not send this, find out who can write to its path or answer at its address.",
        ],
      };
    case "site-fault":
      return {
        headline: `site ${facts.site} reports a fault`,
        paragraphs: [
          `In ${source}, the share of site ${facts.site} says that ${facts.meaning}.`,
          "Its evidence is still pooled, but what it lacks can hide a signal. A share gives no details, so ask the site for them. " +
            "When it shares mended records, the looks will be restated.",
        ],
      };
    case "scan-blind":
      return {
        headline: "the scan cannot see",
        paragraphs: [
          `In ${source}, at look ${facts.look.look}: ${facts.why}`,
          "This is not a finding of no effect. Once that is mended, the next look takes in everything since the scan's start.",
        ],
      };
    case "stray-file":
      return {
        headline: "a file among the shares is of no known site",
        paragraphs: [
          `In ${source}, a folder that several sites share holds a file that is refused: ${facts.refusal}.`,
          "None of it is pooled. Find out who sent it, and remove it.",
        ],
      };
    case "share-out-of-date":
      return {
        headline: "the approved share is out of date",
        paragraphs: [
          `The hub still gets the share that was last approved, but ${facts.why}.`,
          "Make a new one with casewatch share, and have a steward approve it with casewatch share --approve.",
        ],
      };
    case "target-unmatched":
      return {
        headline: "the target matches no record",
        paragraphs: [
          `In ${source}, no case has ${facts.lacking}, so ${facts.target} has no time at risk and cannot signal.`,
          "Check the target's spelling, and that the tables write people's ids alike.",
        ],
      };
    case "awaiting-controls":
      return {
        headline: "the tests wait for negative controls",
        paragraphs: [
          `In ${source}, fewer than ${MIN_USABLE_CONTROLS} negative controls have events both inside and outside the window, so calibrated tests cannot signal. They will then take in everything so far.`,
          "That is usual in a campaign's first looks. Meanwhile read the plain estimate on the monitor's page. If it lasts, start a monitor with commoner controls.",
        ],
      };
    case "odd-records":
      return {
        headline: facts.oddity.startsWith("eras-")
          ? "drug eras hide or merge doses"
          : "the study does not match the records",
        paragraphs: [
          `In ${source}, ${facts.message}.`,
          `The ${facts.screen ? "screen" : facts.scan ? "scan" : "monitor"} does not see all that it asks for, which can hide a ${facts.screen ? "finding" : "signal"}. Remedy: ${facts.remedy}.`,
        ],
      };
  }
}
