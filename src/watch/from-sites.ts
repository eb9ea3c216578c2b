import type { Monitor } from "../config/monitor.js";
import type { SitesSource } from "../config/sharing.js";
import { listText } from "../results/words/numbers.js";
import type { Look } from "../stats/looks/look.js";
import type { Network } from "../stats/pooling/pooled-look.js";
import { lookThrough } from "../stats/sequential/schedule.js";
import type { Reason } from "../store/alert-facts.js";
import { listLooks, rulesEditionOf } from "../store/looks.js";
import { listReceived, receivedShares } from "../store/shares.js";
import type { Db } from "../store/tables.js";
import type { Context } from "../work/context.js";
import { changedLooks, type LookSource } from "./look-source.js";
import { sharesDiffer, tasks } from "./network-tasks.js";
import { marksAtHub, RULES_EDITION, reasonsInRules, revisionUnder } from "./rules.js";
import { canonical, digestOf } from "./shares/signing.js";
import { pooledLooksReady, type SiteState, siteStates } from "./shares/site-states.js";

/** Changes whenever a share that counts does. */
export function revisionOfSites(monitor: Monitor, states: readonly Pick<SiteState, "name" | "signature">[]): string {
  const signatures = states.flatMap(({ name, signature }) => (signature ? [[name, signature]] : []));
  return revisionUnder(monitor, digestOf(Object.fromEntries(signatures)));
}

/** The shares that a hub has stored. */
export async function fromSites(context: Context, db: Db, monitor: Monitor, source: SitesSource): Promise<LookSource> {
  const { today, workers } = context;
  const { id, surveillance } = monitor;
  // In this order: a share that arrives in between leaves the revision behind, and so brings another round.
  const states = siteStates(monitor, source, (await listReceived(db, [id])).get(id), today);
  const network = await networkOf(db, monitor, states);
  const marks = marksAtHub(monitor, (await listLooks(db, id))[0]);
  return {
    revision: revisionOfSites(monitor, states),
    ready: pooledLooksReady(monitor, source, states, today),
    // A site whose share stops short is late, and the look stands without it.
    reach: Infinity,
    isChecked: false,
    async *looksAfter(previous, last) {
      yield* await workers.run(tasks.pooledLooks(network, marks, previous, last));
    },
    countUnchanged: (looks) =>
      workers.run(
        tasks.countUnchanged(
          network,
          marks,
          looks.map(({ look, dataDigest }) => ({ look, dataDigest })),
        ),
      ),
    provenance: (look) => ({
      extractedThrough: lookThrough(surveillance, look) + surveillance.dataLagDays,
      skippedRows: 0,
    }),
    async reasons(difference) {
      const changed = changedLooks(difference);
      const edition = changed.length > 0 ? await rulesEditionOf(db, id, changed[0].look) : RULES_EDITION;
      const inRules = reasonsInRules(monitor, changed, edition);
      const atSites = reasonsAtSites(difference.stored, difference.restatement?.looks ?? []);
      const isUnexplained = inRules.length === 0 || sharesDiffer(network, difference.stored, edition < RULES_EDITION);
      if (atSites.length === 0 && isUnexplained)
        atSites.push({ cause: "changed-site", text: "a site's share has changed in its counts, controls or checks" });
      return [...inRules, ...atSites];
    },
  };
}

async function networkOf(db: Db, monitor: Monitor, states: readonly SiteState[]): Promise<Network> {
  const shares = await receivedShares(db, monitor.id);
  return {
    surveillance: monitor.surveillance,
    controls: monitor.negativeControls?.length ?? 0,
    sites: states.map(({ name, signature, ended }) => ({
      name,
      looks: (signature && shares.get(name)?.looks) || [],
      ended,
    })),
  };
}

/** Which sites have made these looks other than the stored ones. */
function reasonsAtSites(stored: readonly Look[], restated: readonly Look[]): Reason[] {
  if (restated.length === 0)
    return [{ cause: "changed-site", text: "the sites' shares agree with the stored looks again" }];
  const [arrived, left, changed] = [new Set<string>(), new Set<string>(), new Set<string>()];
  for (const look of restated) {
    const [before, now] = [stored[look.look - 1], look].map(
      ({ pooled }) =>
        new Map(
          pooled?.sites.flatMap((site) =>
            site.standing === "late" || site.standing === "ended" ? [] : [[site.name, site.own]],
          ),
        ),
    );
    for (const [name, own] of now) {
      if (!before.has(name)) arrived.add(name);
      else if (canonical(own) !== canonical(before.get(name))) changed.add(name);
    }
    for (const name of before.keys()) if (!now.has(name)) left.add(name);
  }
  const about = (names: ReadonlySet<string>, cause: Reason["cause"], what: string): Reason[] =>
    names.size > 0 ? [{ cause, text: `the evidence of ${listText([...names])} ${what}` }] : [];
  return [
    ...about(arrived, "late-site", "arrived after the looks that lacked it"),
    ...about(changed, "changed-site", "was restated at the site"),
    ...about(
      left,
      "changed-site",
      "no longer counts in every look, as the site has taken looks back or its key is revoked",
    ),
  ];
}
