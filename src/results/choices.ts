/** What the records settled about an analysis, for a fit, a look and an alert. */
import type { Choices, Strata } from "../stats/timeline/case-series.js";
import { AGE_STRATA } from "../stats/timeline/study.js";
import { type Blocks, caution, detail, hint, paragraph } from "./blocks/blocks.js";
import { listText, pText } from "./words/numbers.js";

export const groupingText = (name: string): string => (name === AGE_STRATA ? "ten-year age band" : name);

export function choicesBlocks({ strata, afterFirstDose, inseparableFrom }: Choices): Blocks {
  return [
    inseparableFrom && inseparableCaution(inseparableFrom),
    // Having no strata is the usual case, so only a page has room to say it.
    strata && (strata.by.length > 0 ? paragraph(strataText(strata)) : detail(hint(strataText(strata)))),
    afterFirstDose &&
      paragraph(
        "The cases, or a stratum of them, are nearly all vaccinees, so only their days after a first dose are used. ",
        "The records may lack the people whose event cancelled that dose.",
      ),
  ];
}

function inseparableCaution(others: readonly string[]): Blocks {
  const names = listText(others);
  return caution(`This product cannot be told apart from ${names}.`, [
    `Their windows nearly always fall on the same days, so the analysis does not allow for ${names}. An excess of events may be due to any of them.`,
  ]);
}

function strataText({ by, count, chosen }: Strata): string {
  if (by.length === 0) {
    return chosen
      ? "There are no strata, since no age band or attribute is seen to have its doses at other times than the rest."
      : "There are no strata, as the study says.";
  }
  const names = by.map(({ name, p }) =>
    p === undefined ? groupingText(name) : `${groupingText(name)} (p ${p < 0.0001 ? "" : "= "}${pText(p)})`,
  );
  const why = chosen ? "since their doses come at different times" : "as the study says";
  return count > 1
    ? `There are ${count} strata, by ${listText(names)}, ${why}. Each has its own background rates.`
    : `There are too few cases yet for strata by ${listText(names)}.`;
}
