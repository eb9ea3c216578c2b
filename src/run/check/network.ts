/** What `casewatch check` finds at a hub and at a site. It stores nothing. */
import type { Config } from "../../config/config.js";
import { isLoopback } from "../../config/http.js";
import { isShared, type SitesSource } from "../../config/sharing.js";
import { plural } from "../../results/words/numbers.js";
import { currentFaults } from "../../store/faults.js";
import { listReceived } from "../../store/shares.js";
import type { Db } from "../../store/tables.js";
import { collect } from "../../watch/shares/collect.js";
import { servedShare } from "../../watch/shares/offer.js";
import { privacyOf } from "../../watch/shares/share.js";
import { publicKeyOf } from "../../watch/shares/signing.js";
import { meaningOf } from "../../watch/shares/site-faults.js";
import { siteStates } from "../../watch/shares/site-states.js";
import { type Said, warning } from "./records.js";

const MAX_NAMED = 3;

function namesText(ids: readonly string[]): string {
  return `${ids.slice(0, MAX_NAMED).join(", ")}${ids.length > MAX_NAMED ? ` and ${ids.length - MAX_NAMED} more` : ""}`;
}

function isPlainText(url: string | undefined): boolean {
  const { protocol, hostname } = new URL(url ?? "https://localhost");
  return protocol === "http:" && !isLoopback(hostname.replace(/^\[|\]$/g, ""));
}

/** Asks each site as the daemon would. */
export async function sitesFindings(db: Db, config: Config, name: string, source: SitesSource): Promise<Said[]> {
  const monitors = config.monitors.filter((monitor) => monitor.source === name);
  if (monitors.length === 0) return [warning("no monitor pools its sites")];
  const received = await listReceived(db);
  const strays = new Set<string>();
  const bySite = source.sites.map(async (site): Promise<Said[]> => {
    const found = new Map<string, Said & { ids: string[] }>();
    for await (const { monitor, last, share, problem, refusal, stray } of collect(site, source, monitors, received)) {
      const looks = plural(share?.looks.length ?? last?.looks ?? 0, "look");
      const faults = (share ?? last)?.faults ?? [];
      const troubles: Said[] = [
        ...(refusal ? [{ level: "error", message: `a share is refused: ${refusal}` } as const] : []),
        ...(problem && !refusal ? [warning(problem)] : []),
        ...faults.map((fault) => warning(`its share says that ${meaningOf(fault)}`)),
      ];
      if (stray) strays.add(stray);
      for (const said of troubles.length > 0
        ? troubles
        : [{ level: "ok", message: `its share is good, with ${looks}` } as const]) {
        const group = found.get(said.message) ?? { ...said, ids: [] };
        group.ids.push(monitor.id);
        found.set(said.message, group);
      }
    }
    const said = [...found.values()].map(({ level, message, ids }) => ({
      level,
      message: `site ${site.name} (${namesText(ids)}): ${message}`,
    }));
    const exposed = `site ${site.name}: the token and the shares cross the network in plain text; use https://`;
    return isPlainText(site.url) ? [...said, warning(exposed)] : said;
  });
  const states = monitors.flatMap((monitor) => siteStates(monitor, source, received.get(monitor.id), 0));
  const left = new Set(states.flatMap((state) => (state.left ? state.name : [])));
  return [
    ...(await Promise.all(bySite)).flat(),
    ...[...strays].map((stray) => warning(`a file of no known site is refused: ${stray}`)),
    ...[...left].map(
      (site): Said => ({
        level: "ok",
        message: `site ${site} has left the list, and its last share counts unless its key is among revokedKeys`,
      }),
    ),
  ];
}

export async function sharingFindings(db: Db, config: Config): Promise<Said[]> {
  const { sharing, http, monitors } = config;
  if (!sharing) return [];
  const { minCellCount, withholdBelow } = privacyOf(config);
  const unserved: string[] = [];
  for (const { id } of monitors) if (isShared(sharing, id) && !(await servedShare(db, config, id))) unserved.push(id);
  const stale = (await currentFaults(db)).flatMap(({ fault, monitor }) =>
    fault === "share-out-of-date" ? monitor : [],
  );
  const pulled = http.tokens.some(({ role }) => role === "hub");
  const remedy = sharing.release === "approved" ? "`casewatch share --approve`" : "the daemon's next round";
  const warnings = [
    sharing.release === "automatic" && !pulled && "no token has role: hub, so no hub can fetch its shares",
    pulled && unserved.length > 0 && `there is no share of ${namesText(unserved)} to fetch until ${remedy}`,
    stale.length > 0 && `the approved share of ${namesText(stale)} is out of date; make and approve a new one`,
    withholdBelow < minCellCount &&
      `its shares give away counts below ${minCellCount} to a reader who works them out of the evidence; ` +
        `withholdBelow: ${minCellCount} holds such evidence back`,
  ];
  return [
    { level: "ok", message: `as site ${sharing.site}, whose public key is ${publicKeyOf(sharing.key)}` },
    ...warnings.filter((each) => typeof each === "string").map(warning),
  ];
}
