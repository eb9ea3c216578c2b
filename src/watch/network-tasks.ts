/** The heavy work of a site's shares and of a hub's looks, for worker threads. */

import { seriesOfLook, siteLook } from "../stats/pooling/evidence.js";
import { type Network, poolLook } from "../stats/pooling/pooled-look.js";
import type { Protocol } from "../stats/sequential/monitor.js";
import type { Records } from "../stats/timeline/records.js";
import { defineTasks } from "../stats/work.js";
import type { DigestedSiteLook } from "../store/offered-shares.js";
import type { DigestedLook } from "../store/tables.js";
import { analysesPart, controlsPart, lookDigest } from "./digest.js";
import { refuseTooManyLooks } from "./shares/share.js";
import { digestOf } from "./shares/signing.js";

export const tasks = defineTasks(import.meta.url, { siteLooks, pooledLooks, countUnchanged });

/** Looks 1 to `count`. Those in `known` whose records have not changed are not fitted again. The first `checked` have not. */
export function siteLooks(
  protocol: Protocol,
  records: Records,
  count: number,
  known: readonly DigestedSiteLook[],
  checked = 0,
): DigestedSiteLook[] {
  refuseTooManyLooks(count);
  return Array.from({ length: count }, (_, at) => {
    if (at < checked) return known[at];
    const [cases, ...controls] = seriesOfLook(protocol, records, at + 1);
    const digest = lookDigest(protocol, analysesPart(cases), controlsPart(controls));
    return known[at]?.dataDigest === digest
      ? known[at]
      : { ...siteLook(protocol, records, at + 1), dataDigest: digest };
  });
}

/** Of looks 1 to `count`. As with records, each covers all that came before it. Stored looks are compared by these. */
function digestsOf(network: Network, marks: string, count: number): string[] {
  const digests: string[] = [];
  for (let at = 0; at < count; at++) digests.push(digestAfter(digests.at(-1) ?? marks, network, at));
  return digests;
}

const digestAfter = (previous: string, { sites }: Network, at: number): string =>
  digestOf([previous, Object.fromEntries(sites.map(({ name, looks }) => [name, looks[at]]))]);

/** Whether the stored looks show other shares than today's, whatever their marks. Those of an earlier release had none. */
export function sharesDiffer(network: Network, stored: readonly DigestedLook[], isUnmarked: boolean): boolean {
  return stored.some(({ dataDigest, afterChange }, at) =>
    at === 0
      ? isUnmarked && dataDigest !== digestAfter("", network, at)
      : !afterChange && dataDigest !== digestAfter(stored[at - 1].dataDigest, network, at),
  );
}

/** The looks after `previous`, up to look `last`. */
function pooledLooks(
  network: Network,
  marks: string,
  previous: DigestedLook | undefined,
  last: number,
): DigestedLook[] {
  const looks: DigestedLook[] = [];
  for (const dataDigest of digestsOf(network, marks, last).slice(previous?.look ?? 0))
    looks.push({ ...poolLook(network, looks.at(-1) ?? previous), dataDigest });
  return looks;
}

function countUnchanged(
  network: Network,
  marks: string,
  looks: readonly Pick<DigestedLook, "look" | "dataDigest">[],
): number {
  const digests = digestsOf(network, marks, looks.at(-1)?.look ?? 0);
  const changed = looks.findIndex(({ look, dataDigest }) => dataDigest !== digests[look - 1]);
  return changed < 0 ? looks.length : changed;
}
