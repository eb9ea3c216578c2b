/** A share: all of one site's looks at one monitor, as JSON that a data steward can read, signed by the site. */
import type { Config } from "../../config/config.js";
import { isMapping } from "../../config/defaults.js";
import type { Monitor } from "../../config/monitor.js";
import { FEW_CASES } from "../../config/sharing.js";
import { InputError } from "../../errors.js";
import { maskSiteLooks, type Privacy } from "../../stats/masking/shares.js";
import { type Grids, gridsOf, type SiteLook } from "../../stats/pooling/evidence.js";
import { dueOn } from "../../stats/sequential/schedule.js";
import { type CommonAnalysis, commonAnalysis } from "./analysis.js";
import { digestOf, publicKeyOf, signatureOf } from "./signing.js";

export const FORMAT = "casewatch-share-1";
export const MAX_SHARE_MEGABYTES = 16;
export const MAX_LOOKS = 5000;

export interface Share {
  readonly format: typeof FORMAT;
  readonly site: string;
  readonly monitor: string;
  /** A hub takes only a share that was made after its last. */
  readonly madeAt: string;
  readonly analysis: CommonAnalysis;
  readonly analysisDigest: string;
  readonly privacy: Privacy;
  readonly logRelativeIncidences: Grids;
  readonly looks: readonly SiteLook[];
  /** The site's monitor has no look after these. */
  readonly ended?: true;
  /** What keeps the site's monitor from seeing, by name. */
  readonly faults?: readonly string[];
  readonly publicKey: string;
  readonly signature: string;
}

export interface Signer {
  readonly site: string;
  readonly key: string;
}

/** A profile gives its counts away, so evidence is withheld below any count that is masked, unless the site says not to. */
export function privacyOf({ minCellCount = 0, sharing }: Partial<Pick<Config, "minCellCount" | "sharing">>): Privacy {
  return {
    minCellCount: sharing?.minCellCount ?? Math.max(minCellCount, FEW_CASES),
    withholdBelow: sharing?.withholdBelow ?? Math.max(minCellCount, sharing?.minCellCount ?? 0, FEW_CASES),
  };
}

export function signed({ faults = [], ...rest }: Omit<Share, "publicKey" | "signature">, key: string): Share {
  const content = {
    ...rest,
    ...(faults.length > 0 && { faults: [...new Set(faults)].sort() }),
    publicKey: publicKeyOf(key),
    signature: undefined,
  };
  return { ...content, signature: signatureOf(content, key) };
}

/** Before any of them is fitted. */
export function refuseTooManyLooks(count: number): void {
  if (count > MAX_LOOKS)
    throw new InputError(`a share may have at most ${MAX_LOOKS} looks, and this would have ${count}`);
}

/** `looks` are as `withhold` gives them. */
export function shareOf(
  monitor: Monitor,
  { looks, faults }: Pick<Share, "looks" | "faults">,
  { site, key }: Signer,
  privacy: Privacy,
  madeAt: Date,
): Share {
  const analysis = commonAnalysis(monitor);
  const content = {
    format: FORMAT,
    site,
    monitor: monitor.id,
    madeAt: madeAt.toISOString(),
    analysis,
    analysisDigest: digestOf(analysis),
    privacy,
    logRelativeIncidences: gridsOf(monitor.surveillance),
    looks: maskSiteLooks(looks, privacy.minCellCount),
    ...(dueOn(monitor.surveillance, looks.length + 1) === undefined && { ended: true as const }),
    faults,
  } as const;
  return signed(content, key);
}

/** Indented, with each list of numbers and each mapping of plain values on one line. */
function laidOut(value: unknown, indent: string): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const items = Object.entries(value).map(
    ([key, each]) => `${isMapping(value) ? `${JSON.stringify(key)}: ` : ""}${laidOut(each, inner)}`,
  );
  const [open, close] = isMapping(value) ? "{}" : "[]";
  const isFlat = items.every((item) => !item.includes("\n")) && !Object.values(value).some(isMapping);
  const line = `${open}${items.join(", ")}${close}`;
  if (isFlat && (Array.isArray(value) || line.length <= 160)) return line;
  return `${open}\n${items.map((item) => inner + item).join(",\n")}\n${indent}${close}`;
}

export function shareText(share: Share): string {
  const text = `${laidOut(share, "")}\n`;
  if (Buffer.byteLength(text) <= MAX_SHARE_MEGABYTES * 2 ** 20) return text;
  throw new InputError(
    `the share would be larger than the limit of ${MAX_SHARE_MEGABYTES} MB; use a monitor with fewer looks or controls`,
  );
}
