import type pg from "pg";
import { InputError } from "../../errors.js";
import type { CodedName } from "../code-oddities.js";
import { refuseExtract } from "../extract-of-cases.js";
import { unknownStatusRefusal } from "../not-doses.js";
import { Oddities, withOddities } from "../oddity.js";
import type { CaseRequest, SharedRead, Source, SourceState } from "../source.js";
import { admit, MAX_SHARED_EVENTS } from "./admit.js";
import { BadRowCounts } from "./bad-rows.js";
import { KeptCounts } from "./kept-counts.js";
import type { Layout } from "./layout.js";
import { CaseReading } from "./read-cases.js";
import { Snapshots } from "./reloads.js";
import type { Snapshot } from "./snapshot.js";
import { withCodesSplit } from "./split-codes.js";
import { takeCensus } from "./take-census.js";

export interface SqlSourceOptions {
  /** Starts each error message. */
  readonly label: string;
  readonly pool: pg.Pool;
  /** Zero for no limit. */
  readonly statementTimeoutSeconds: number;
  readonly timeZone?: string;
  readonly skipBadRows: boolean;
  /** Its rows can change while its revision does not. */
  readonly changesUnseen: boolean;
  layout(snapshot: Snapshot): Promise<Layout>;
  state(snapshot: Snapshot): Promise<SourceState>;
  close(): Promise<void>;
}

export function sqlSource(options: SqlSourceOptions): Source {
  const { label } = options;
  const snapshots = new Snapshots(options);
  const kept = new KeptCounts(options.changesUnseen);

  const withLists = new Set<CodedName>();
  const layoutOf = async (snapshot: Snapshot): Promise<Layout> =>
    withCodesSplit(await options.layout(snapshot), withLists);

  const readShared = async (asked: readonly CaseRequest[], maxEvents = MAX_SHARED_EVENTS): Promise<SharedRead> => {
    const { state, requests, rows, counts } = await snapshots.ofRecords(async (snapshot) => {
      const state = await options.state(snapshot);
      const layout = await layoutOf(snapshot);
      const { requests, maxRows } = await admit(layout, asked, maxEvents);
      const rows = await new CaseReading(layout, requests, maxRows).read(state);
      return { state, requests, rows, counts: await kept.countsFor(layout, state, requests, rows) };
    });
    // Only now is it known that no load got in the way.
    kept.keep(counts.values());
    return {
      ...state,
      requests,
      extractFor(request) {
        const oddities = new Oddities();
        const bad = new BadRowCounts(oddities);
        const own = rows.recordsFor(request, bad, oddities);
        const count = counts.get(request);
        for (const { table, label: name, cause, rows } of count?.bad ?? []) bad.atLeast(table, name, cause, rows);
        const records = count ? { ...own.records, denominators: count.denominators } : own.records;
        try {
          if (!options.skipBadRows) bad.refuse(label);
          const doubt = unknownStatusRefusal(oddities.list(), records.exposures.start.length, request.rowAttributes);
          if (doubt && !options.skipBadRows) throw new InputError(`${label}: ${doubt}`);
          refuseExtract(request, records, label);
        } catch (error) {
          // The remedy need not change the source's revision.
          kept.forget(count);
          throw error;
        }
        const extract = withOddities({ ...state, ...own, records }, oddities.list());
        return options.skipBadRows ? { ...extract, skippedRows: bad.total } : extract;
      },
    };
  };

  return {
    state: () => snapshots.ofState(options.state),
    read: async (request) => (await readShared([request])).extractFor(request),
    readShared,
    survey: (request) =>
      // A bad extraction date is reported, so it must not fail the search for the tables to lock.
      new Snapshots({ ...options, state: async () => {} }).ofRecords((snapshot) =>
        takeCensus(snapshot, { ...options, layout: layoutOf }, request),
      ),
    close: options.close,
  };
}
