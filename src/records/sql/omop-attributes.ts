/** The attributes of an OMOP database's exposures and events. */
import { type RawBuilder, sql } from "kysely";
import { RULED_OUT, STATUS } from "../../stats/timeline/ruled-out.js";
import { LOT, POSITION, SETTING } from "../further-columns.js";
import { OMOP_ATTRIBUTE_ADVICE, OMOP_COLUMNS, OMOP_POSITIONS, OMOP_SETTINGS, OMOP_STATUSES } from "../omop.js";
import { asText, type Column, isText } from "./column.js";
import type { WithRowAttributes } from "./layout.js";
import type { Relation } from "./relation.js";

type Text = RawBuilder<string | null>;

export function wordOf(concept: Text, words: ReadonlyMap<string, string>, other: Text): Text {
  const cases = [...words].map(([id, word]) => sql`when ${sql.lit(id)} then ${sql.lit(word)}`);
  return sql`case ${concept} ${sql.join(cases, sql` `)} else ${other} end`;
}

export function omopAttributes(rows: Relation, visits: Relation | undefined): WithRowAttributes {
  const { visit, visitConcept, status, statusText, lot } = OMOP_COLUMNS;
  const readable = (name: string): Column | undefined => (rows.faultOf(name) ? undefined : rows.column(name));
  const attributes = new Map<string, Text>();
  if (visits && readable(visit) && !visits.faultOf(visit) && !visits.faultOf(visitConcept))
    attributes.set(SETTING, sql`t.${sql.id(SETTING)}`);
  const concept = asText(readable(status));
  if (readable(status)) attributes.set(POSITION, wordOf(concept, OMOP_POSITIONS, sql`null`));
  if (readable(status) || readable(statusText)) {
    const isRuledOut = sql`${asText(readable(statusText))} collate "C" ~* ${sql.lit(RULED_OUT)}`;
    const word = wordOf(concept, OMOP_STATUSES, concept);
    attributes.set(STATUS, sql`case when ${isRuledOut} then ${asText(readable(statusText))} else ${word} end`);
  }
  if (readable(lot)) attributes.set(LOT, asText(readable(lot)));
  return {
    attribute(name) {
      const value = attributes.get(name) ?? (readable(name) && asText(readable(name)));
      if (value) return value;
      throw rows.snapshot.refusal(rows.label, `has no attribute "${name}"; ${OMOP_ATTRIBUTE_ADVICE}`);
    },
    further: async () => ({ attributes: [...attributes.keys()], columns: [] }),
    joined(relation, names) {
      if (!visits || !attributes.has(SETTING) || !names.includes(SETTING)) return relation;
      const ofVisit: Text = sql`${sql.id("v", visitConcept)}::text`;
      // A cast would keep the visits' key from serving.
      const cast = sql.raw(isText(visits.column(visit)) === isText(rows.column(visit)) ? "" : "::text");
      const join = sql`left join ${visits.as("v")} on ${sql.id("v", visit)}${cast} = ${sql.id("t", visit)}${cast}`;
      return relation.withColumn(SETTING, wordOf(ofVisit, OMOP_SETTINGS, ofVisit), join);
    },
  };
}
