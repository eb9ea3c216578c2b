import { type Blocks, caution, conclusion, list, paragraph, type Tone } from "../results/blocks/blocks.js";
import { byChanceText, inseparableText, standsOutText, tallySentences } from "../results/programme.js";
import { listText, plural } from "../results/words/numbers.js";
import type { DigestFacts, DigestRow, InProgramme } from "../store/programme-facts.js";

const MAX_LISTED = 15;

/** What a finding's programme adds to it. */
export function placeInProgramme(place: InProgramme | undefined, isEarlyWarning = false): Blocks {
  if (!place) return undefined;
  const { title, monitors, inSeason, retired, signals, byChance, standsOut, falseDiscoveryRate } = place;
  const chance =
    `The programme "${title}" has ${plural(monitors, "monitor")}, of which ${signals || "none"} ${signals > 1 ? "show" : "shows"} a signal. ` +
    `With no effect anywhere, chance would give them up to about ${listText(byChance.map(byChanceText))}`;
  if (isEarlyWarning) return paragraph(`${chance}. It gives early warnings in much the same way.`);
  const later = standsOut ? "" : " It may still be real, and there will be another alert if it comes to stand out.";
  const season = inSeason ? ` It is set against the ${plural(inSeason, "monitor")} of its season.` : "";
  const gone = retired
    ? ` That allows for ${plural(retired, "more monitor")} that took looks and then left the programme.`
    : "";
  return paragraph(`${chance}. This one ${standsOutText(place, falseDiscoveryRate)}.${season}${gone}${later}`);
}

function shortList(items: readonly string[]): Blocks {
  return list([...items.slice(0, MAX_LISTED), items.length > MAX_LISTED && `and ${items.length - MAX_LISTED} more`]);
}

function listed(tone: Tone, headline: string, items: readonly string[]): Blocks {
  return items.length > 0 && conclusion(tone, headline, shortList(items));
}

const estimated = ({ title, estimate, givenWith }: DigestRow): string =>
  `${title}: relative incidence ${estimate}${givenWith ? `; ${inseparableText(givenWith)}` : ""}`;

const counted = ({ counts }: DigestRow): string => (counts ? `. ${counts}` : "");

export function describeDigest(facts: DigestFacts): { headline: string; blocks: Blocks } {
  const { since, newLooks, dataThrough, newAlerts, openAlerts, findings, nearest, troubles } = facts;
  const news = newAlerts.length > 0 ? plural(newAlerts.length, "new alert") : "nothing new";
  const period = since ? `Since the digest of ${since}` : "This is the first digest. So far";
  const looks = newLooks > 0 ? `the monitors took ${plural(newLooks, "look")}` : "no look was taken";
  return {
    // Quiet from monitors that cannot see must not read as good news.
    headline: `weekly digest, ${news}${troubles.length > 0 ? `${newAlerts.length > 0 ? ", and" : ", but"} ${plural(troubles.length, "monitor")} may not be seeing` : ""}`,
    blocks: [
      paragraph(
        `${period}, ${looks}, and ${newAlerts.length > 0 ? `there ${newAlerts.length > 1 ? "are" : "is"} ${news}` : "there is no new alert"}.`,
        dataThrough && ` The looks reach ${dataThrough} or later.`,
        openAlerts > 0 && ` ${plural(openAlerts, "alert")} ${openAlerts > 1 ? "wait" : "waits"} to be acknowledged.`,
      ),
      troubles.length > 0 && [
        caution("These may miss a signal:"),
        shortList(troubles.map(({ title, trouble }) => `${title}: ${trouble}`)),
      ],
      listed(
        "plain",
        "New alerts:",
        newAlerts.map(({ title, kind }) => `${title}: ${kind}`),
      ),
      paragraph(tallySentences(facts.tally, facts)),
      listed(
        "danger",
        "Findings that stand:",
        findings.map((row) => `${estimated(row)}; ${row.state}${row.standsOut ? ", stands out" : ""}${counted(row)}`),
      ),
      listed(
        "plain",
        "Nearest to a signal:",
        nearest.map((row) => `${estimated(row)}; ${row.distance}${counted(row)}`),
      ),
      facts.noDoses !== undefined && paragraph(facts.noDoses),
      paragraph(
        "A signal is not proof of cause, and no signal is not proof of safety. This digest comes every week: if one does not, tell an operator.",
      ),
    ],
  };
}
