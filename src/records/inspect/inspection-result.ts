/** An inspection, as `casewatch inspect` says it. */
import {
  type Blocks,
  caution,
  conclusion,
  detail,
  heading,
  hint,
  list,
  paragraph,
  type Result,
  table,
} from "../../results/blocks/blocks.js";
import { capitalised, countText, plural } from "../../results/words/numbers.js";
import { isOnce, type OddityLevel, oddityText } from "../oddity.js";
import {
  attributesBlocks,
  attritionBlocks,
  codesBlocks,
  counted,
  intervalsBlocks,
  sameDayBlocks,
} from "./count-blocks.js";
import type { Inspection, TableFacts } from "./inspection.js";
import { delayBlocks, monthsBlocks } from "./time-blocks.js";

export function inspectionResult(inspection: Inspection, simulated?: boolean): Result {
  const { source, tables, codes, attributes, notes, study } = inspection;
  return {
    title: `Inspection of ${source}`,
    simulated,
    blocks: [
      hint(`Read from ${source}. `, endText(inspection), maskText(inspection)),
      detail([summaryBlock(inspection), heading("Tables")]),
      table<TableFacts>(
        "Rows and dates by table",
        [
          { label: "Table", cell: (row) => (row.table === "persons" ? "persons (births)" : row.table) },
          counted("Rows", "rows"),
          counted("People", "people"),
          { label: "Dates", kind: "tight", cell: ({ first, last }) => (first ? `${first} to ${last}` : "-") },
        ],
        tables,
      ),
      monthsBlocks(inspection),
      delayBlocks(inspection),
      Object.entries(codes).map(([name, ofTable]) => codesBlocks(name, ofTable)),
      Object.entries(attributes).map(([name, ofTable]) => attributesBlocks(name, ofTable)),
      sameDayBlocks(inspection),
      intervalsBlocks(inspection),
      study && attritionBlocks(study),
      notes.length > 0 && [heading("How the files were read"), list(notes)],
      // Last, where a terminal leaves them in sight.
      refusalsBlocks(inspection),
      eachOddityBlocks(inspection),
    ],
  };
}

function endText({ extractedThrough, lastDay }: Inspection): string {
  if (extractedThrough !== null) return `Extracted through ${extractedThrough}.`;
  return `No extraction date is known${lastDay === null ? "" : `, so the records are taken to end at ${lastDay}`}.`;
}

function maskText({ minCellCount }: Inspection): string | false {
  return (
    minCellCount > 1 &&
    ` Counts under ${minCellCount} are masked, with some others that would give one away, and rarer codes are not named.`
  );
}

function oddityTotals({ oddities, refusals }: Inspection): string {
  const count = (level: OddityLevel): number => oddities.filter((oddity) => oddity.level === level).length;
  if (oddities.length === 0) return refusals.length > 0 ? "Nothing else is odd" : "No oddity was found";
  return `Oddities: ${count("serious")} serious, ${plural(count("warning"), "warning")}, ${plural(count("note"), "note")}`;
}

/** A page is read from the top, so it says there what its end holds. */
function summaryBlock(inspection: Inspection): Blocks {
  const { oddities, refusals, study } = inspection;
  const has = (level: OddityLevel): boolean => oddities.some((oddity) => oddity.level === level);
  const where = paragraph("The end of this page says what was found, and how to mend it.");
  if (refusals.length > 0 || study?.refusal) return conclusion("danger", "An analysis would refuse to run", where);
  const tone = has("serious") ? "danger" : has("warning") ? "warning" : "plain";
  return oddities.length > 0 && conclusion(tone, oddityTotals(inspection), where);
}

function refusalsBlocks({ refusals, study }: Inspection): Blocks {
  const cautions = [
    ...refusals.map((refusal) => caution("An analysis would refuse these records:", [refusal], "danger")),
    ...(study?.refusal ? [caution("The study cannot be run on these records:", [study.refusal], "danger")] : []),
  ];
  return cautions.length > 0 && [detail(heading("What would stop an analysis")), cautions];
}

/** Oddities are what an inspection is for, so each has its own place, and its kind to look up in the manual. */
function eachOddityBlocks(inspection: Inspection): Blocks {
  const { oddities } = inspection;
  return [
    heading(oddityTotals(inspection)),
    oddities.map(({ kind, level, table: name, message, count, remedy }) => {
      const found = `${level === "serious" ? "Serious, in" : "In"} ${name}: ${message}${isOnce(kind) ? "" : `: ${countText(count)}`}.`;
      return (
        level !== "note" &&
        caution(found, [`${capitalised(remedy)}. [${kind}]`], level === "serious" ? "danger" : "warning")
      );
    }),
    list(oddities.map((oddity) => oddity.level === "note" && `Note, in ${oddityText(oddity)} [${oddity.kind}]`)),
  ];
}
