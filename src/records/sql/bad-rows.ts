import { InputError } from "../../errors.js";
import { plural } from "../../results/words/numbers.js";
import type { Oddities, RecordTable } from "../oddity.js";

/** Counts rows that cannot be used, by table and cause. It never sees an id or a value. */
export class BadRowCounts {
  total = 0;
  private readonly counts = new Map<string, number>();

  constructor(private readonly oddities: Oddities) {}

  of(
    name: RecordTable,
    table: { readonly relation: { readonly label: string } },
  ): (cause: string, rows?: number) => void {
    return (cause, rows = 1) => {
      const key = `${table.relation.label}: ${cause}`;
      this.counts.set(key, (this.counts.get(key) ?? 0) + rows);
      this.total += rows;
      this.oddities.add("bad-rows", name, `rows left out because ${cause}`, rows);
    };
  }

  /** Of everyone's rows, among which are the cases' that were counted already. */
  atLeast(name: RecordTable, label: string, cause: string, rows: number): void {
    const more = rows - (this.counts.get(`${label}: ${cause}`) ?? 0);
    if (more > 0) this.of(name, { relation: { label } })(cause, more);
  }

  refuse(source: string): void {
    if (this.total === 0) return;
    const lines = [...this.counts].map(([key, rows]) => `  ${key} (${plural(rows, "row")})`);
    throw new InputError(
      `${source} has bad rows:\n${lines.sort().join("\n")}\nCorrect them, or set skipBadRows: true to leave them out.`,
    );
  }
}
