import type pg from "pg";
import { Oddities, withOddities } from "../oddity.js";
import type { Source, SourceState } from "../source.js";
import { BadRowCounts } from "./bad-rows.js";
import type { Layout } from "./layout.js";
import { CaseReading } from "./read-cases.js";
import { Snapshots } from "./reloads.js";
import type { Snapshot } from "./snapshot.js";
import { takeCensus } from "./take-census.js";

export interface SqlSourceOptions {
  /** Starts each error message. */
  readonly label: string;
  readonly pool: pg.Pool;
  /** Zero for no limit. */
  readonly statementTimeoutSeconds: number;
  readonly timeZone?: string;
  readonly skipBadRows: boolean;
  layout(snapshot: Snapshot): Promise<Layout>;
  state(snapshot: Snapshot): Promise<SourceState>;
  close(): Promise<void>;
}

export function sqlSource(options: SqlSourceOptions): Source {
  const { label } = options;
  const snapshots = new Snapshots(options);

  return {
    state: () => snapshots.ofState(options.state),
    read: (request) =>
      snapshots.ofRecords(async (snapshot) => {
        const state = await options.state(snapshot);
        const oddities = new Oddities();
        const bad = new BadRowCounts(oddities);
        const reading = new CaseReading(await options.layout(snapshot), request, bad, oddities);
        const extract = withOddities(
          {
            ...state,
            records: await reading.read(state.extractedThrough),
            ...(request.withIds && { ids: reading.ids }),
          },
          oddities.list(),
        );
        if (options.skipBadRows) return { ...extract, skippedRows: bad.total };
        bad.refuse(label);
        return extract;
      }),
    survey: (request) =>
      // A bad extraction date is reported, so it must not fail the search for the tables to lock.
      new Snapshots({ ...options, state: async () => {} }).ofRecords((snapshot) =>
        takeCensus(snapshot, options, request),
      ),
    close: options.close,
  };
}
