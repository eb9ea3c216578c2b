/** A hub's gauges, with a series for each monitor and site. */
import type { Registry } from "prom-client";
import { sitesOf } from "../config/sharing.js";
import type { PooledSite } from "../stats/looks/pooled.js";
import { listReceived } from "../store/shares.js";
import { type SiteState, siteStates } from "../watch/shares/site-states.js";
import type { Service } from "./common/service.js";
import { addGauges, type GaugeOf } from "./gauges.js";
import { BY_MONITOR, type Shown } from "./monitor-gauges.js";

interface SiteRow extends SiteState {
  readonly monitor: string;
  readonly pooled: PooledSite | undefined;
}

const SITE_GAUGES: readonly GaugeOf<SiteRow>[] = [
  [
    "site_up",
    "1 if the site had a share to give when last asked.",
    ({ asked, left, problem }) => (asked && !left ? !problem : null),
  ],
  ["site_late", "1 while the site lacks a look that has waited its full time.", ({ late }) => late],
  ["site_share_refused", "1 while what the site gives is refused.", ({ refusal }) => refusal !== null],
  [
    "site_faults",
    "Faults that the site's last accepted share reports.",
    ({ faults, left }) => (left ? 0 : faults.length),
  ],
  ["site_looks", "Looks in the site's last accepted share.", ({ looks }) => looks],
  [
    "site_relative_incidence",
    "The site's own relative incidence, at the hub's latest look.",
    ({ pooled }) => (pooled?.own.status === "infinite" ? Infinity : pooled?.own.status === "zero" ? 0 : pooled?.own.ri),
  ],
];

export async function addSiteGauges(registry: Registry, service: Service, overviews: readonly Shown[]): Promise<void> {
  const config = service.config();
  const hubs = overviews.filter(({ monitor }) => sitesOf(config, monitor));
  const ids = hubs.map(({ monitor }) => monitor.id);
  const received = ids.length > 0 ? await listReceived(service.db, ids) : undefined;
  const sites = hubs.flatMap(({ monitor, shown }) => {
    const source = sitesOf(config, monitor);
    return (source ? siteStates(monitor, source, received?.get(monitor.id), service.today()) : []).map((state) => ({
      ...state,
      monitor: monitor.id,
      pooled: shown?.pooled?.sites.find(({ name }) => name === state.name),
    }));
  });
  await addGauges(registry, sites, { monitor: ({ monitor }) => monitor, site: ({ name }) => name }, SITE_GAUGES);
  await addGauges(registry, hubs, BY_MONITOR, [
    [
      "sites_i_squared",
      "The share of the sites' scatter that is beyond chance.",
      ({ shown }) => shown?.pooled?.heterogeneity?.iSquared,
    ],
    [
      "random_effects_relative_incidence",
      "The mean effect, if it varies between sites.",
      ({ shown }) => shown?.pooled?.random?.ri || null,
    ],
  ]);
}
