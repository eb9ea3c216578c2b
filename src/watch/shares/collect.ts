/** Brings in one site's shares for a hub, from its daemon or from files. It stores nothing. */
import { post } from "../../alerts/post.js";
import type { Monitor } from "../../config/monitor.js";
import type { SiteConfig, SitesSource } from "../../config/sharing.js";
import { messageOf } from "../../errors.js";
import type { Received } from "../../store/shares.js";
import { commonAnalysis, poolableDigests } from "./analysis.js";
import { type Folder, readFolder } from "./folder.js";
import { Refusal, readShare, refuseDiffering, refuseForeign, refuseStale } from "./read-share.js";
import { MAX_SHARE_MEGABYTES, type Share } from "./share.js";

export interface Wanted {
  readonly monitor: Monitor;
  readonly last?: Received;
}

export interface Collected extends Wanted {
  /** One that is new, and has passed every check. */
  readonly share?: Share;
  readonly problem: string | null;
  /** Undefined where nothing was seen to judge. */
  readonly refusal?: string | null;
  /** Why a file in its folder, which belongs to no site, is refused. */
  readonly stray?: string | null;
}

/** A share counts once it is accepted, whatever becomes of the list of sites and keys, unless its key is revoked. */
export function stillCounts(held: Received | undefined, digests: readonly string[]): held is Received {
  return digests.some((digest) => digest === held?.analysisDigest) && !held?.revoked;
}

function acceptedShare({ monitor, last }: Wanted): Received | undefined {
  return stillCounts(last, poolableDigests(monitor)) ? last : undefined;
}

/** False for one that the hub has moved past, and which the site's key of that time signed. */
function mayBeNew(share: Share, wanted: Wanted, site: SiteConfig, { revokedKeys }: SitesSource): boolean {
  const last = acceptedShare(wanted);
  const keys =
    last && ![site.publicKey, site.nextPublicKey].includes(share.publicKey) ? [last.publicKey, ...last.formerKeys] : [];
  if (keys.includes(share.publicKey) && new Date(share.madeAt) <= (last?.madeAt as Date)) return false;
  if (revokedKeys?.includes(share.publicKey)) throw new Refusal("it is signed with a key that the hub has revoked");
  refuseForeign(share, site);
  return true;
}

/** Undefined for the share that the hub has already, which therefore never counts twice. */
function ifNew(share: Share, wanted: Wanted): Share | undefined {
  const { monitor } = wanted;
  refuseDiffering(share, { monitor: monitor.id, analysis: commonAnalysis(monitor) }, "at the hub");
  const last = acceptedShare(wanted);
  if (share.signature === last?.signature) return undefined;
  refuseStale(share, last && { madeAt: last.madeAt as Date, looks: last.looks });
  return share;
}

function reasonOf(error: unknown): string {
  if (error instanceof Refusal) return error.message;
  throw error;
}

/** Undefined if the site asks for a pause. */
function fetchShare(site: SiteConfig, source: SitesSource, wanted: Wanted): Promise<Collected | undefined> {
  const known = acceptedShare(wanted)?.signature;
  const request = {
    to: "it",
    url: `${site.url}/api/shares/${encodeURIComponent(wanted.monitor.id)}`,
    headers: { authorization: `Bearer ${site.token}`, ...(known && { "if-none-match": `"${known}"` }) },
    proxy: site.proxy,
    timeoutSeconds: source.timeoutSeconds,
  };
  return post<Collected | undefined>(request, async ({ status, whole }) => {
    if (status === 429) return undefined;
    if (status === 304 && known) return { ...wanted, problem: null, refusal: null };
    if (status === 404) return { ...wanted, problem: "it offers no share of this monitor" };
    if (status === 401 || status === 403) throw new Error("it does not take the hub's token, which needs role: hub");
    if (status !== 200) throw new Error(`it answered with status ${status}`);
    const text = await whole(MAX_SHARE_MEGABYTES * 2 ** 20);
    try {
      if (text === undefined) throw new Refusal(`it is larger than the limit of ${MAX_SHARE_MEGABYTES} MB`);
      const share = readShare(text);
      const taken = mayBeNew(share, wanted, site, source) ? ifNew(share, wanted) : undefined;
      return { ...wanted, share: taken, problem: null, refusal: null };
    } catch (error) {
      return { ...wanted, problem: null, refusal: reasonOf(error) };
    }
  });
}

async function* fromDaemon(
  site: SiteConfig,
  source: SitesSource,
  wanted: readonly Wanted[],
): AsyncGenerator<Collected> {
  // A site that is down is waited for once, however many monitors it has.
  let problem: string | undefined;
  for (const each of wanted) {
    const fetched = problem
      ? { ...each, problem }
      : await fetchShare(site, source, each).catch((error: unknown) => {
          problem = messageOf(error);
          return { ...each, problem };
        });
    if (!fetched) return;
    yield fetched;
  }
}

async function* fromFiles(
  site: SiteConfig,
  source: SitesSource,
  wanted: readonly Wanted[],
  received: ReadonlyMap<string, ReadonlyMap<string, Received>>,
): AsyncGenerator<Collected> {
  const known = new Set([...received.values()].flatMap((rows) => [...rows.keys()]));
  const byId = new Map(wanted.map((each) => [each.monitor.id, each]));
  let folder: Folder;
  try {
    folder = await readFolder(site, source, known, (share) => {
      const each = byId.get(share.monitor);
      if (!each) {
        // The files of a monitor that has left the hub may stay where they are.
        if (received.get(share.monitor)?.has(site.name)) return false;
        refuseForeign(share, site);
        throw new Refusal(`the hub pools no monitor "${share.monitor}" from this source`);
      }
      if (!mayBeNew(share, each, site, source)) return false;
      // One from the future must not stand in the way of the true ones.
      if (share.signature !== each.last?.signature) refuseStale(share, undefined);
      return true;
    });
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    for (const each of wanted) yield { ...each, problem: `its path cannot be read: ${cause}` };
    return;
  }
  for (const each of wanted) {
    const found = folder.newest.get(each.monitor.id);
    // Files may be cleared away once they have been taken in.
    const problem = found || acceptedShare(each) ? null : "its path holds no share of this monitor";
    let collected: Collected = { ...each, problem, refusal: folder.refusal ?? null, stray: folder.stray ?? null };
    try {
      collected = { ...collected, share: found && ifNew(found.share, each) };
    } catch (error) {
      collected = { ...collected, refusal: new Refusal(`${found?.name}: ${reasonOf(error)}`).message };
    }
    yield collected;
  }
}

/** `received` is by monitor, former ones too, and site. Those that were asked for longest ago go first, in case the site asks for a pause. */
export function collect(
  site: SiteConfig,
  source: SitesSource,
  monitors: readonly Monitor[],
  received: ReadonlyMap<string, ReadonlyMap<string, Received>>,
): AsyncGenerator<Collected> {
  const waited = ({ last }: Wanted): number => last?.secondsSinceAsked ?? Number.MAX_VALUE;
  const wanted = monitors
    .map((monitor) => ({ monitor, last: received.get(monitor.id)?.get(site.name) }))
    .sort((a, b) => waited(b) - waited(a));
  if (site.url) return fromDaemon(site, source, wanted);
  return fromFiles(site, source, wanted, received);
}
