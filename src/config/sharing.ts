/** The two ends of a network: what a site shares, and a hub's source of sites (docs/networks.md). */
import { createPrivateKey } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { httpUrl, matchesId, proxyUrl } from "./notify.js";
import { identifier, integer, text, uniqueBy } from "./values.js";

export const MAX_SITES = 100;
/** Counts that leave a site are at least this coarse, unless it says otherwise. */
export const FEW_CASES = 5;
export const MAX_CELL_COUNT = 1000;

export const publicKey = text.pipe(
  z
    .string()
    .regex(/^ed25519:[\w-]{43}$/, "must be a public key as `casewatch share --make-key` prints it (ed25519:...)"),
);

export function isPrivateKey(pem: string): boolean {
  try {
    return createPrivateKey(pem).asymmetricKeyType === "ed25519";
  } catch {
    return false;
  }
}

export const sharingSchema = z.strictObject({
  site: identifier.describe("This site's name at the hub."),
  key: text
    .refine(isPrivateKey, "must be a key from `casewatch share --make-key`, given as ${file:PATH}")
    .describe("The site's private key from `casewatch share --make-key`, as `${file:site.key}`."),
  monitors: z
    .array(text)
    .min(1)
    .max(1000)
    .describe("The monitors whose shares the hub may fetch. An id may end in `*`, as in `winter.*` for a programme."),
  release: z
    .enum(["approved", "automatic"])
    .default("approved")
    .describe(
      "With `approved`, the hub gets only a share that someone has approved. With `automatic`, the daemon makes one whenever a look is taken or restated.",
    ),
  minCellCount: integer(0, MAX_CELL_COUNT)
    .optional()
    .describe(
      "Counts go out as ranges this wide, or exactly with 0. The default is the site's own `minCellCount`, and at least 5.",
    ),
  withholdBelow: integer(0, MAX_CELL_COUNT)
    .optional()
    .describe(
      "Evidence goes out only once it adds this many cases to the last that did, or at once with 0. The default is 5, or a larger `minCellCount`.",
    ),
});

export type SharingConfig = z.output<typeof sharingSchema>;

export function isShared(sharing: SharingConfig | undefined, id: string): boolean {
  return sharing?.monitors.some((pattern) => matchesId(pattern, id)) ?? false;
}

const site = z
  .strictObject({
    name: identifier.describe("The name that the site gives as `sharing.site`."),
    publicKey: publicKey.describe("The site's public key, as `casewatch share --make-key` prints it."),
    nextPublicKey: publicKey
      .optional()
      .describe("A second key that is accepted too, while the site changes over to it."),
    url: httpUrl
      .transform((url) => url.replace(/\/+$/, ""))
      .optional()
      .describe("The address of the site's daemon. Give this or `path`."),
    token: text
      .refine((value) => /^[\x21-\x7e]+$/.test(value), "must be plain characters, with no spaces")
      .optional()
      .describe("With `url`: the token that the site made for this hub, with `role: hub`."),
    proxy: z
      .union([z.literal("none"), proxyUrl])
      .optional()
      .describe("With `url`: a proxy's address, or `none`. By default the environment decides."),
    path: text
      .optional()
      .describe("A share's file, or a folder of `*.json` shares. Several sites may have one folder."),
  })
  .superRefine(({ url, token, proxy, path }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    if (url && path) refuse("path", "cannot stand beside url; a site's shares come one way");
    else if (!url && !path) refuse("url", "is required, unless the site's shares come as files in a path");
    else if (url && !token) refuse("token", "is required with url; the site makes one with role: hub");
    else if (path && (token || proxy)) refuse(token ? "token" : "proxy", "goes with url, not with path");
  });

export const sitesSourceSchema = z
  .strictObject({
    kind: z.literal("sites").describe("Pools the shares of other sites, and reads no records."),
    sites: z.array(site).min(1).max(MAX_SITES).superRefine(uniqueBy("name")).describe("The sites of the network."),
    revokedKeys: z.array(publicKey).max(1000).optional().describe("Public keys whose shares count no longer."),
    waitDays: integer(0, 3650).default(7).describe("How long after it is due a look waits for every site."),
    pollSeconds: integer(1, 86_400)
      .default(300)
      .describe("How often each site is asked for its shares. `run --once` always asks."),
    timeoutSeconds: integer(1, 300).default(30).describe("The time allowed for fetching one share."),
  })
  .superRefine(({ sites, revokedKeys = [] }, context) => {
    const seen = new Set<string>();
    sites.forEach((each, index) => {
      for (const field of ["publicKey", "nextPublicKey"] as const) {
        const key = each[field];
        if (key === undefined) continue;
        // One site under two names would count its cases twice.
        const fault = seen.has(key) ? "is used twice" : revokedKeys.includes(key) && "is among revokedKeys too";
        if (fault) context.addIssue({ code: "custom", path: ["sites", index, field], message: `"${key}" ${fault}` });
        seen.add(key);
      }
    });
  });

export type SitesSource = z.output<typeof sitesSourceSchema>;
export type SiteConfig = SitesSource["sites"][number];

interface HasSources {
  readonly sources: Readonly<Record<string, { readonly kind: string }>>;
}

/** The sites of a monitor, or anything else with a source, if that is a network. */
export function sitesOf({ sources }: HasSources, { source }: { readonly source?: string }): SitesSource | undefined {
  const found = source === undefined ? undefined : sources[source];
  return found?.kind === "sites" ? (found as SitesSource) : undefined;
}

interface Parts extends HasSources {
  readonly sharing?: SharingConfig;
  readonly http: { readonly tokens: readonly { readonly role: string }[] };
  readonly monitors: readonly { readonly id: string; readonly source?: string }[];
  readonly screens: readonly { readonly source?: string }[];
  readonly scans: Parts["screens"];
}

/** Refuses what conflicts, in the rest of a configuration, with its `sharing` or its sources of sites. */
export function checkNetwork(config: Parts, refuse: (path: (string | number)[], message: string) => void): void {
  const { sharing, monitors, screens, scans, http } = config;
  for (const [kind, list] of Object.entries({ screen: screens, scan: scans })) {
    list.forEach((each, index) => {
      if (sitesOf(config, each))
        refuse([`${kind}s`, index, "source"], `is a network of sites, and a ${kind} needs records; run it at a site`);
    });
  }
  sharing?.monitors.forEach((pattern, index) => {
    const matching = monitors.filter(({ id }) => matchesId(pattern, id));
    const pooled = matching.find((monitor) => sitesOf(config, monitor));
    const path = ["sharing", "monitors", index];
    if (matching.length === 0) refuse(path, `"${pattern}" matches no monitor; a programme's are written ID.*`);
    else if (pooled) refuse(path, `"${pooled.id}" pools other sites, and only a monitor of records can be shared`);
  });
  const token = http.tokens.findIndex(({ role }) => role === "hub");
  if (token >= 0 && !sharing) refuse(["http", "tokens", token, "role"], "is hub, but there is no `sharing` section");
}

/** A site's path is relative to the configuration's folder. */
export function withSitePaths<Sources extends HasSources["sources"]>(sources: Sources, folder: string): Sources {
  const entries = Object.entries(sources).map(([name, source]) => {
    const network = sitesOf({ sources }, { source: name });
    const sites = network?.sites.map((each) => (each.path ? { ...each, path: resolve(folder, each.path) } : each));
    return [name, sites ? { ...source, sites } : source];
  });
  return Object.fromEntries(entries);
}
