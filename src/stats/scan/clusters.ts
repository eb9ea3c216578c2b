/** One excess lifts every node above it and some below. This tells the clusters that stand by themselves from its echoes. */
import { type Best, Margins, ROUNDING, searchWindows, type Table, visitsUnder } from "./statistic.js";
import type { Hierarchy, Tree } from "./tree.js";
import type { Days, Visits } from "./visits.js";

/** A node and all below it, on some days or on all. */
export interface Branch extends Partial<Days> {
  readonly node: string;
}

export interface Named {
  readonly node: string;
  readonly title?: string;
}

export interface Cluster extends Named, Days {
  readonly events: number;
  readonly expected: number;
  readonly logLikelihoodRatio: number;
  readonly p: number;
  /**
   * `signal` is above the critical value by itself, and `chance` is not above it. The others are above it only with the
   * events of `partOf`, which is a `known` branch, a cluster that has `signalled` before, or a stronger one (`echo`).
   */
  readonly standing: "signal" | "chance" | "known" | "signalled" | "echo";
  readonly partOf?: string;
  /** Of all but echoes and the weaker clusters of chance. */
  readonly detail?: ClusterDetail;
  /** Of a signal: a monitor to test it with, as YAML. */
  readonly monitor?: string;
}

export interface ClusterDetail {
  /** The widest first. */
  readonly above: readonly Named[];
  /** The node's codes in the records, with their events in the cluster's days, the commonest first. */
  readonly codes: readonly (Named & { readonly events: number })[];
  /** From the scan's first day on. */
  readonly byDay: readonly { readonly events: number; readonly expected: number }[];
  /** Where most of its events came after a further dose: the median of their days since that. */
  readonly sinceLaterDose?: number;
}

export interface Found extends Best {
  readonly node: number;
}

interface Scanned {
  readonly table: Table;
  readonly visits: Visits;
  readonly tree: Tree;
  readonly hierarchy: Hierarchy;
  readonly days: Days;
}

/** A branch whose excess is accounted for. */
interface Account extends Pick<Found, "node" | "first" | "last"> {
  readonly standing: Cluster["standing"];
}

/** Beside those that signal. */
const MAX_LISTED = 100;
const DETAILED_BY_CHANCE = 3;

export function listClusters(
  scanned: Scanned,
  found: readonly Found[],
  { largest, critical }: { readonly largest: Float64Array; readonly critical: number | null },
  branches: Record<"known" | "signalled", readonly Branch[]>,
): Cluster[] {
  const { table, tree, days } = scanned;
  const row = table.windows.width + 1;
  const all = new Margins(table);
  const crosses = ({ ratio }: Best): boolean => critical !== null && ratio > critical + ROUNDING;
  const accounts = (["known", "signalled"] as const).flatMap((standing) =>
    branches[standing]
      .map(({ node, from = days.from, to = days.to }): Account => {
        return { node: tree.nodes.indexOf(node), first: from - days.from, last: to - days.from, standing };
      })
      .filter(({ node }) => node >= 0)
      .map((account) => (standing === "known" ? account : widened(account, found))),
  );
  const sumsOf = (margins: Margins, node: number): [Int32Array, Float64Array] => {
    const sums: [Int32Array, Float64Array] = [new Int32Array(row), new Float64Array(row)];
    margins.sum(node, ...sums);
    return sums;
  };
  const clusters: Cluster[] = [];
  const list = (best: Found, standing: Cluster["standing"], partOf?: number, margins = all): void => {
    if (standing !== "signal" && clusters.length >= MAX_LISTED) return;
    const { node, first, last, ratio } = best;
    const [events, expected] = sumsOf(margins, node);
    const isDetailed =
      standing === "chance"
        ? clusters.filter((each) => each.standing === "chance").length < DETAILED_BY_CHANCE
        : standing === "signal" || partOf === node;
    clusters.push({
      ...named(scanned, node),
      from: days.from + first,
      to: days.from + last,
      events: events[last + 1] - events[first],
      expected: expected[last + 1] - expected[first],
      logLikelihoodRatio: ratio,
      p: (1 + largest.filter((other) => other >= ratio - ROUNDING).length) / (1 + largest.length),
      standing,
      ...(partOf !== undefined && { partOf: tree.nodes[partOf] }),
      ...(isDetailed && { detail: detailOf(scanned, best, events, expected) }),
    });
  };

  for (const best of found) {
    if (!crosses(best)) {
      list(best, "chance");
      continue;
    }
    const { kept, closest } = without(table, accounts, best);
    const margins = new Margins(table, kept);
    const rest = { ...best, ratio: 0 };
    searchWindows(table.windows, ...sumsOf(margins, best.node), 0, margins.total, rest);
    const isElsewhere = rest.first > best.last || rest.last < best.first;
    if (closest && (!crosses(rest) || isElsewhere)) list(best, closest.standing, closest.node);
    if (!crosses(rest)) continue;
    const [own, among] = isElsewhere ? [rest, margins] : [best, all];
    list(own, "signal", undefined, among);
    accounts.push(widened({ ...own, standing: "echo" }, found));
  }
  return clusters.sort((a, b) => b.logLikelihoodRatio - a.logLikelihoodRatio);
}

/** Whether the node beats what chance usually gives the strongest of all nodes, or the list is too full to say. */
export function showsTraceOf(clusters: readonly Cluster[], node: string): boolean {
  const raised = clusters.filter(({ p }) => p <= 0.5);
  return raised.length >= MAX_LISTED || raised.some((cluster) => cluster.node === node);
}

/** A cluster's edges are uncertain, and move as events come in. The days around it are no new cluster. */
function widened(account: Account, found: readonly Found[]): Account {
  const now = found.find(
    ({ node, first, last }) => node === account.node && first <= account.last && last >= account.first,
  );
  const [first, last] = [Math.min(account.first, now?.first ?? Infinity), Math.max(account.last, now?.last ?? 0)];
  const margin = Math.max(3, (last - first + 1) >> 1);
  return { ...account, first: first - margin, last: last + margin };
}

/**
 * The visits that the accounts leave for testing a node. A branch that holds the whole node takes its days away from
 * every node, and any other takes its own visits away on every day, so that the days of the rest can still be exchanged.
 */
function without(table: Table, accounts: readonly Account[], best: Found): { kept: Uint8Array; closest?: Account } {
  const { day } = table;
  const kept = new Uint8Array(day.length).fill(1);
  const isOwn = new Uint8Array(day.length);
  const own = visitsUnder(table, best.node);
  for (const visit of own) isOwn[visit] = 1;
  let [closest, most]: [Account | undefined, number] = [undefined, -1];
  for (const account of accounts) {
    const theirs = visitsUnder(table, account.node);
    const shared = theirs.filter((visit) => isOwn[visit]);
    const isOnItsDays = (visit: number): boolean => day[visit] >= account.first && day[visit] <= account.last;
    if (shared.length < own.length) for (const visit of theirs) kept[visit] = 0;
    else for (let visit = 0; visit < day.length; visit++) if (isOnItsDays(visit)) kept[visit] = 0;
    const inBoth = shared.filter((visit) => isOnItsDays(visit) && day[visit] >= best.first && day[visit] <= best.last);
    if (inBoth.length > most) [closest, most] = [account, inBoth.length];
  }
  return { kept, closest };
}

function named({ tree, hierarchy }: Scanned, place: number): Named {
  const node = tree.nodes[place];
  const title = hierarchy.titleOf(node);
  return title ? { node, title } : { node };
}

function detailOf(scanned: Scanned, best: Found, events: Int32Array, expected: Float64Array): ClusterDetail {
  const { table, visits, tree } = scanned;
  const inside = visitsUnder(table, best.node)
    .filter((visit) => table.day[visit] >= best.first && table.day[visit] <= best.last)
    .map((visit) => table.origin[visit]);
  const counts = new Map<number, number>();
  for (const visit of inside) {
    for (const code of visits.code.subarray(visits.offsets[visit], visits.offsets[visit + 1])) {
      const path = tree.nodesOfCode[code];
      if (path.includes(best.node)) counts.set(path[0], (counts.get(path[0]) ?? 0) + 1);
    }
  }
  const paths = tree.nodesOfCode.filter((path) => path.includes(best.node));
  const above = paths[0].filter((node) => node > best.node && paths.every((path) => path.includes(node)));
  const later = inside
    .map((visit) => visits.sinceLaterDose[visit])
    .filter(Boolean)
    .sort();
  return {
    above: above.sort((a, b) => b - a).map((node) => named(scanned, node)),
    codes: [...counts]
      .sort((a, b) => b[1] - a[1] || a[0] - b[0])
      .map(([node, count]) => ({ ...named(scanned, node), events: count })),
    byDay: Array.from({ length: table.windows.width }, (_, day) => ({
      events: events[day + 1] - events[day],
      expected: expected[day + 1] - expected[day],
    })),
    ...(later.length > inside.length / 2 && { sinceLaterDose: later[later.length >> 1] }),
  };
}
