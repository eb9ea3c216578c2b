import { sql } from "kysely";
import type { Day } from "../../stats/day.js";
import type { RowAttributeNames } from "../../stats/timeline/records.js";
import type { Store } from "../../store/open-store.js";
import type { Birth } from "../birth.js";
import type { CodedName } from "../code-oddities.js";
import { refuseFutureExtraction } from "../data-end.js";
import type { Source } from "../source.js";
import { asText, type Column } from "../sql/column.js";
import { fourTablesLayout } from "../sql/four-tables-layout.js";
import type { Hierarchy, Layout, WithRowAttributes } from "../sql/layout.js";
import { Relation } from "../sql/relation.js";
import { builder, type Snapshot } from "../sql/snapshot.js";
import { sqlSource } from "../sql/sql-source.js";

type LastImport = [
  extractedThrough: Day,
  revision: string,
  attributes: string[],
  extractedFrom: Day | null,
  rowAttributes: RowAttributeNames,
];

/** What `casewatch import` stored. Closing it leaves the store open. */
export function storedSource(store: Pick<Store, "pool">): Source {
  // Only a migration changes these, and a program stops working after one that it does not know.
  const columnsOf = new Map<string, readonly Column[]>();
  return sqlSource({
    label: "stored records",
    pool: store.pool,
    statementTimeoutSeconds: 0,
    skipBadRows: false,
    changesUnseen: false,
    layout: (snapshot) => layout(snapshot, columnsOf),
    async state(snapshot) {
      const last = await lastImport(snapshot);
      refuseFutureExtraction(last?.[0], "stored records", "import again with --extracted-through");
      return { extractedFrom: last?.[3] ?? undefined, extractedThrough: last?.[0], revision: last?.[1] ?? "empty" };
    },
    close: async () => {},
  });
}

async function lastImport(snapshot: Snapshot): Promise<LastImport | undefined> {
  const query = builder
    .selectFrom("casewatch.imports")
    .select([
      sql`extracted_through - date '1970-01-01'`.as("through"),
      "revision",
      "attributes",
      sql`extracted_from - date '1970-01-01'`.as("first"),
      "row_attributes",
    ])
    .orderBy("id", "desc")
    .limit(1);
  return (await snapshot.all<LastImport>("imports", query))[0];
}

async function layout(snapshot: Snapshot, columnsOf: Map<string, readonly Column[]>): Promise<Layout> {
  const table = async (name: string): Promise<{ relation: Relation }> => {
    const columns = columnsOf.get(name) ?? (await Relation.table(snapshot, "casewatch", name)).columns;
    columnsOf.set(name, columns);
    return { relation: Relation.known(snapshot, "casewatch", name, columns) };
  };
  const tables = await fourTablesLayout(table);
  const last = await lastImport(snapshot);
  const known = last?.[2];
  // Before the first import, a study may name any.
  const attributeAmong =
    (name: string, names: readonly string[] | undefined, advice = ""): Layout["persons"]["attribute"] =>
    (attribute) => {
      if (!names || names.includes(attribute)) return sql`t.attributes ->> ${attribute}::text`;
      throw snapshot.refusal(name, `has no attribute "${attribute}"; it has ${names.join(", ") || "none"}${advice}`);
    };
  const ofRows = (name: CodedName): WithRowAttributes => {
    const names = last && (last[4][name] ?? []);
    return {
      attribute: attributeAmong(name, names, "; import the records again, with that column"),
      further: async () => ({ attributes: names ?? [], columns: [] }),
    };
  };
  return {
    ...tables,
    idsAsWritten: true,
    persons: {
      ...tables.persons,
      unique: true,
      birthParts: [...tables.persons.birthParts, sql`t.birth_known_to`],
      birthOf: ([day, knownTo]) => ({ day, knownTo: knownTo ?? undefined }) as Birth,
      groupings: async () => known ?? [],
      attribute: attributeAmong("persons", known),
    },
    exposures: { ...tables.exposures, ...ofRows("exposures"), marksReversals: true },
    events: { ...tables.events, ...ofRows("events") },
    async hierarchy(): Promise<Hierarchy | undefined> {
      const { relation } = await table("code_descendants");
      const [ancestor, descendant] = [relation.column("ancestor"), relation.column("descendant")];
      return (await relation.first([asText(ancestor)], 1)).length > 0 ? { relation, ancestor, descendant } : undefined;
    },
  };
}
