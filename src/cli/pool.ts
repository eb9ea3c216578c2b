import { Command, InvalidArgumentError, type OptionValues } from "commander";
import type { Monitor } from "../config/monitor.js";
import { readTextFile } from "../config/read-text-file.js";
import { MAX_SITES, publicKey } from "../config/sharing.js";
import { InputError } from "../errors.js";
import { replayResult, warningCautions } from "../results/monitor.js";
import { listText } from "../results/words/numbers.js";
import type { Look } from "../stats/looks/look.js";
import type { Masked } from "../stats/masking/counts.js";
import { maskLook } from "../stats/masking/looks.js";
import { poolLooks } from "../stats/pooling/pooled-look.js";
import { defaultCusum } from "../stats/sequential/cusum.js";
import type { Surveillance } from "../stats/sequential/monitor.js";
import { lookThrough } from "../stats/sequential/schedule.js";
import { commonAnalysis, differenceText } from "../watch/shares/analysis.js";
import { Refusal, readShare, refuseDiffering, refuseForeign, surveillanceOf } from "../watch/shares/read-share.js";
import type { Share } from "../watch/shares/share.js";
import { canonical } from "../watch/shares/signing.js";
import { meaningOf } from "../watch/shares/site-faults.js";
import { load } from "./load.js";
import { configOption, jsonOption } from "./options.js";
import { note, show } from "./output.js";

type Keys = ReadonlyMap<string, string>;

function keyArgument(value: string, earlier: Keys | undefined): Keys {
  const [, site, key] = /^([^=]+)=(.*)$/.exec(value) ?? [];
  if (!publicKey.safeParse(key).success)
    throw new InvalidArgumentError(
      "Write SITE=KEY with the key itself, as in north=ed25519:... or north=$(cat north.pub).",
    );
  if (earlier?.has(site)) throw new InvalidArgumentError(`Site "${site}" has a key already.`);
  return new Map(earlier).set(site, key);
}

function refuseRepeat(share: Share, earlier: ReadonlyMap<string, Share>): void {
  for (const [file, other] of earlier) {
    if (other.site !== share.site) continue;
    const order = share.madeAt < other.madeAt ? "older" : "newer";
    throw new Refusal(
      share.signature === other.signature
        ? `it repeats ${file}, so site "${share.site}" would count twice`
        : `site "${share.site}" is repeated: this share is ${order} than ${file}. Give one, as each holds every look from the first`,
    );
  }
}

/** By file. Each must have the analysis of `wanted`, or else of the first. */
async function readShares(
  files: readonly string[],
  keys: Keys | undefined,
  wanted?: Pick<Share, "monitor" | "analysis"> & { readonly file: string },
): Promise<Map<string, Share>> {
  if (files.length > MAX_SITES) throw new InputError(`at most ${MAX_SITES} sites can be pooled`);
  const shares = new Map<string, Share>();
  let model = wanted;
  for (const file of files) {
    const text = await readTextFile(file);
    try {
      const share = readShare(text);
      const key = keys?.get(share.site);
      if (keys && !key) throw new Refusal(`it is of site "${share.site}", for which there is no --key`);
      if (key) refuseForeign(share, { name: share.site, publicKey: key });
      model ??= { ...share, file };
      // Of two shares that pool, either may be the one that asks more.
      if (!wanted && share.monitor === model.monitor && !differenceText(model.analysis, share.analysis, ""))
        model = { ...model, analysis: share.analysis };
      refuseDiffering(share, model, `in ${model.file}`);
      refuseRepeat(share, shares);
      shares.set(file, share);
    } catch (error) {
      throw error instanceof Refusal ? new InputError(`${file} is refused: ${error.message}`) : error;
    }
  }
  return shares;
}

function warningsOf(shares: readonly Share[], keys: Keys | undefined): string[] {
  const evidence = shares.map(({ looks }) => canonical(looks));
  const twins = shares.filter(
    ({ looks }, at) =>
      evidence.some((other, i) => i !== at && other === evidence[at]) &&
      looks.some(({ soFar }) => typeof soFar === "object" && soFar.counts?.events !== 0),
  );
  return [
    !keys &&
      "the signatures were not checked against known keys. Each share is as it was signed, but anyone could have " +
        "signed it; give --key SITE=KEY for each site",
    twins.length > 0 &&
      `${listText(twins.map(({ site }) => site))} give the very same evidence; if they hold the same people, those count twice`,
    ...shares.flatMap(({ site, faults = [] }) => faults.map((fault) => `site ${site} says that ${meaningOf(fault)}`)),
  ].filter((warning) => typeof warning === "string");
}

/** `sites` counts those that are in the look, and `bySite` has them all. */
function flattened({ pooled, ...look }: Masked<Look>): object {
  const { sites = [], ...rest } = pooled ?? {};
  const late = sites.flatMap(({ name, standing }) => (standing === "late" ? [name] : []));
  return { ...look, sites: sites.length - late.length, late, ...rest, bySite: sites };
}

/** With each further analysis that any share has. A share does not say whether its monitor has the default CUSUM. */
function settingsOf(shares: readonly Share[]): Surveillance {
  const stated: Surveillance = Object.assign({}, ...shares.map(surveillanceOf));
  return { cusum: defaultCusum(stated), ...stated };
}

async function hubMonitor({ monitor, config }: OptionValues): Promise<Monitor> {
  const { kind, value } = await load(monitor, { command: "pool", takes: ["monitor", "programme"] }, { config });
  if (kind === "monitor") return value;
  throw new InputError(
    `${monitor} is a programme, which is pooled one monitor at a time. Put it in the configuration, and give --monitor the id of one, such as ${value.cells[0].monitor.id}`,
  );
}

export const command: Command = new Command("pool")
  .description("Run a monitor's tests on the pooled evidence of several sites' shares. Nothing is stored or sent.")
  .argument("<shares...>", "one file from `casewatch share` for each site")
  .option("--key <site=key>", "a site's public key; once one is given, every site needs one", keyArgument)
  .option(
    "--monitor <monitor>",
    "refuse shares whose analysis is not that of this monitor, a file or an id (default: the first share's)",
  )
  .option("--html <file>", "with --monitor: also write the hub's page, as one file")
  .addOption(configOption())
  .addOption(jsonOption())
  .addHelpText("after", "\nExample:\n  casewatch pool north.json south.json west.json")
  .action(async (files: string[], options: OptionValues) => {
    if (options.html && !options.monitor)
      throw new InputError("--html needs --monitor, whose study the page describes");
    const monitor = options.monitor === undefined ? undefined : await hubMonitor(options);
    const wanted = monitor && { file: options.monitor, monitor: monitor.id, analysis: commonAnalysis(monitor) };
    const shares = [...(await readShares(files, options.key, wanted)).values()];
    const warnings = warningsOf(shares, options.key);
    for (const warning of warnings) note(`warning: ${warning}`);
    const surveillance = monitor?.surveillance ?? settingsOf(shares);
    const given = new Map(shares.map(({ site, looks, ended }) => [site, { looks, ended }]));
    // A site that has a key and no share is late.
    const names = [...new Set<string>([...given.keys(), ...(options.key?.keys() ?? [])])].sort();
    const sites = names.map((name) => ({ name, looks: [], ...given.get(name) }));
    const network = { surveillance, controls: shares[0].analysis.negativeControls, sites };
    const count = Math.max(...sites.map((site) => site.looks.length));
    if (count === 0) throw new InputError("no share holds a look, so there is nothing to pool");
    const looks = poolLooks(network, count).map((look) => maskLook(look, 0));
    const id = shares[0].monitor;
    const siteFaults = shares.flatMap(({ site, faults = [] }) => faults.map((fault) => ({ site, fault })));
    const cautions = warningCautions("The shares are in doubt:", warnings);
    // Each site chooses its own end, so only the shares can tell that no look is to come.
    const end = sites.every(({ ended }) => ended) ? lookThrough(surveillance, count) : undefined;
    await show(
      options,
      { monitor: id, keysChecked: options.key !== undefined, siteFaults, looks: looks.map(flattened) },
      replayResult(monitor ?? { id, surveillance: { ...surveillance, end } }, looks, cautions),
    );
  });
