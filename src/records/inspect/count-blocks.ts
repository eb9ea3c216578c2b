/** An inspection's tables of codes, values, doses and cases. */
import {
  type Blocks,
  type Column,
  code,
  heading,
  hint,
  paragraph,
  strong,
  table,
} from "../../results/blocks/blocks.js";
import { countText, plural } from "../../results/words/numbers.js";
import type { CodeCount, Count, Intervals, SameDay } from "../../stats/masking/inspections.js";
import type { AttributeFacts, Codes, Inspection, StudyFacts } from "./inspection.js";

export function counted<Key extends string>(label: string, key: Key): Column<Readonly<Record<Key, Count>>> {
  return { label, kind: "number", cell: (row) => countText(row[key]) };
}

/** Quotes show what would otherwise be invisible. */
function codeText(text: string): string {
  return text === text.trim() ? text : JSON.stringify(text);
}

export function codesBlocks(name: string, { distinct, commonest }: Codes): Blocks {
  if (commonest.length === 0)
    return distinct > 0 && paragraph(`The ${name} have ${plural(distinct, "code")}, too rare to name.`);
  return [
    heading(`Commonest of ${plural(distinct, "code")} in ${name}`),
    table<CodeCount>(
      `The commonest codes in ${name}`,
      [
        { label: "Code", cell: (row) => code(codeText(row.code)) },
        counted("Rows", "rows"),
        counted("People", "people"),
      ],
      commonest,
      "scroll",
    ),
  ];
}

export function attributesBlocks(name: string, attributes: readonly AttributeFacts[]): Blocks {
  if (attributes.length === 0) return false;
  const rows = attributes.flatMap(({ name: column, distinct, commonest }) => {
    const title = `${column} (${plural(distinct, "value")})`;
    const shown = commonest.length > 0 ? commonest : [{ value: undefined, rows: null, people: null }];
    return shown.map((row, at) => ({ ...row, column: at === 0 ? title : "" }));
  });
  return [
    heading(`Further columns of ${name}`),
    table<(typeof rows)[number]>(
      `The commonest values of each further column of ${name}`,
      [
        { label: "Column", cell: ({ column }) => column },
        {
          label: "Value",
          cell: ({ value }) => (value ? code(codeText(value)) : value === "" ? "(empty)" : "too rare to name"),
        },
        counted("Rows", "rows"),
        counted("People", "people"),
      ],
      rows,
      "scroll",
    ),
  ];
}

export function sameDayBlocks({ sameDay }: Inspection): Blocks {
  return (
    sameDay.length > 0 && [
      heading("Products given on the same day"),
      table<SameDay>(
        "The days on which a person was given both products",
        [
          { label: "Code", cell: ({ codes }) => code(codeText(codes[0])) },
          { label: "With", cell: ({ codes }) => code(codeText(codes[1])) },
          counted("Days", "days"),
          counted("People", "people"),
        ],
        sameDay,
        "scroll",
      ),
      hint("A product that is often given with a harmful one looks harmful too, unless the study lists both."),
    ]
  );
}

export function intervalsBlocks({ intervals }: Inspection): Blocks {
  if (intervals.length === 0) return false;
  const classes = intervals[0].classes.map(
    ({ from, to }, at): Column<Intervals> => ({
      label: to === 0 ? "Same day" : to === null ? `${from} or more` : `${from} to ${to}`,
      kind: "number",
      cell: (row) => countText(row.classes[at].rows),
    }),
  );
  return [
    heading("Days between a person's doses"),
    table<Intervals>(
      "Rows, by the days since the same person's last row with the same code",
      [{ label: "Code", cell: (row) => code(codeText(row.code)) }, ...classes],
      intervals,
      "scroll",
    ),
    hint("Two rows of a vaccine that are a week or less apart are most likely one dose, recorded twice."),
  ];
}

export function attritionBlocks({ refusal, people, steps }: StudyFacts): Blocks {
  const last = steps.findIndex(({ step }) => step === "cases");
  const removedAt = (at: number): string => {
    if (at === 0 || at > last) return "";
    const [before, after] = [steps[at - 1].events, steps[at].events];
    return countText(before === null || after === null ? null : before - after);
  };
  const rows = [
    { step: "source", label: "in the source", people, events: 0, removed: "" },
    ...steps.map((step, at) => ({ ...step, removed: removedAt(at) })),
  ];
  return (
    !refusal && [
      heading("From the source to the cases"),
      table<(typeof rows)[number]>(
        "People and events that are left after each of the study's rules",
        [
          { label: "Kept", cell: ({ step, label }) => (step === "cases" ? strong(label) : label) },
          counted("People", "people"),
          { label: "Events", kind: "number", cell: ({ step, events }) => step !== "source" && countText(events) },
          { label: "Events removed", kind: "number", cell: ({ removed }) => removed },
        ],
        rows,
        "scroll",
      ),
    ]
  );
}
