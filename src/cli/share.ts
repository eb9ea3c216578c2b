import { writeFile } from "node:fs/promises";
import { Command, type OptionValues } from "commander";
import { type Config, loadConfig } from "../config/config.js";
import type { Monitor } from "../config/monitor.js";
import { readTextFile } from "../config/read-text-file.js";
import { FEW_CASES, isPrivateKey, MAX_CELL_COUNT } from "../config/sharing.js";
import { identifier } from "../config/values.js";
import { InputError, messageOf } from "../errors.js";
import { monitorRequest } from "../records/case-request.js";
import { oddityNote } from "../records/oddity.js";
import { looksPastData, prepareExtract } from "../records/prepare.js";
import type { Extract } from "../records/source.js";
import { plural } from "../results/words/numbers.js";
import { type Day, formatDay } from "../stats/day.js";
import { traitsOf } from "../stats/fit/models.js";
import { forRelease, revealingLooks } from "../stats/masking/shares.js";
import { type SiteLook, siteLook } from "../stats/pooling/evidence.js";
import { looksCovered, looksDue } from "../stats/sequential/schedule.js";
import { marksOf } from "../watch/rules.js";
import type { Sharing } from "../watch/shares/next-share.js";
import { privacyOf, refuseTooManyLooks, type Share, type Signer, shareText } from "../watch/shares/share.js";
import { canonical, makeKey, publicKeyOf } from "../watch/shares/signing.js";
import { meaningOf } from "../watch/shares/site-faults.js";
import { todayIn } from "../work/today.js";
import { addDataOptions, checkedDataOptions, loadData } from "./data-options.js";
import { load, monitorOption } from "./load.js";
import { asOfOption, configFileOf, integerArgument } from "./options.js";
import { note, print, withProgress, writeOutput } from "./output.js";
import { addSignatureOptions, signatureOf } from "./signature.js";

async function writeKey(file: string): Promise<void> {
  const key = makeKey();
  await writeFile(file, key, { flag: "wx", mode: 0o600 }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "EEXIST") throw new InputError(`${file} exists already, and a key is never overwritten`);
    throw new InputError(`cannot write ${file}: ${messageOf(error)}`);
  });
  note(`wrote the private key to ${file}. Keep it secret, and give the hub this public key:`);
  print(publicKeyOf(key));
}

async function approve(file: string, options: OptionValues): Promise<void> {
  const [{ withStore }, { approveShare }] = await Promise.all([
    import("./with-store.js"),
    import("../watch/shares/offer.js"),
  ]);
  const [text, by] = [await readTextFile(file), signatureOf(options)];
  const share = await withStore(configFileOf(options), ({ db }, config) => approveShare(db, config, file, text, by));
  print(`Approved. The hub can now fetch ${plural(share.looks.length, "look")} of "${share.monitor}".`);
}

async function signerOf(
  options: OptionValues,
  config: Config | undefined,
): Promise<Partial<Signer> & { site: string }> {
  const site = options.site ?? config?.sharing?.site;
  if (site === undefined) throw new InputError("name this site with --site, or in the configuration's `sharing`");
  const named = identifier.safeParse(site);
  if (!named.success) throw new InputError(`--site ${named.error.issues[0].message}`);
  if (options.key === undefined) return { site, key: config?.sharing?.key };
  const key = await readTextFile(options.key);
  if (!isPrivateKey(key))
    throw new InputError(`${options.key} is not a private key from \`casewatch share --make-key\``);
  return { site, key };
}

interface Draft {
  readonly share: Share;
  /** With their exact counts. */
  readonly looks: readonly SiteLook[];
}

type Drafting = Omit<Sharing, "rules">;

/** How many looks to share. A look that the records do not cover would tell the hub that nothing happened. */
function looksToShare({ surveillance }: Monitor, due: number, end: Day | undefined): number {
  const count = end === undefined ? due : Math.min(due, looksCovered(surveillance, end));
  if (end === undefined || count === due) return count;
  const reach = `the records were extracted through ${formatDay(end)}`;
  if (count === 0) throw new InputError(`${reach}, which covers no look`);
  note(`${reach}, so the share ends at look ${count} of the ${due} that are due`);
  return count;
}

async function fromFiles(monitor: Monitor, due: number, options: OptionValues, drafting: Drafting): Promise<Draft> {
  const [{ faultsInRecords }, { memoryFileOf, readMemory, writeMemory }, { nextShare }] = await Promise.all([
    import("../watch/draft-share.js"),
    import("../watch/shares/memory-file.js"),
    import("../watch/shares/next-share.js"),
  ]);
  const memory = options.memory ?? (options.key && memoryFileOf(options.key, monitor.id));
  const before = memory ? await readMemory(memory) : [];
  const data = await loadData(options, {
    study: monitor.study,
    request: monitorRequest(monitor, due),
    needsDates: true,
  });
  const count = looksToShare(monitor, due, data.extractedThrough);
  refuseTooManyLooks(count);
  looksPastData(data, monitor.surveillance, count).map(oddityNote).forEach(note);
  const looks = await withProgress((progress) =>
    Array.from({ length: count }, (_, at) => {
      progress(`look ${at + 1} of ${count}`);
      return siteLook(monitor, data.records, at + 1);
    }),
  );
  const faults = await faultsInRecords({ read: async () => data as Extract }, monitor, data, looks);
  const { share, made } = nextShare(before, monitor, { looks, faults }, { ...drafting, rules: marksOf(monitor) });
  if (memory) await writeMemory(memory, [made, ...before]);
  return { share, looks };
}

async function fromStore(monitor: Monitor, today: Day, options: OptionValues, drafting: Drafting): Promise<Draft> {
  const [{ withSources }, { draftShare }] = await Promise.all([
    import("./with-store.js"),
    import("../watch/draft-share.js"),
  ]);
  const read = { ...monitor, source: options.source ?? monitor.source };
  return withSources(options.config, (context) =>
    draftShare({ ...context, today }, read, drafting, (extract) => {
      if (extract.skippedRows) note(`skipped ${plural(extract.skippedRows, "bad row")}`);
      prepareExtract(extract).oddities.map(oddityNote).forEach(note);
      looksToShare(monitor, looksDue(monitor.surveillance, today), extract.extractedThrough);
    }),
  );
}

async function share(name: string, given: OptionValues): Promise<void> {
  if (!given.out) throw new InputError("say where to write the share: --out FILE");
  const options = checkedDataOptions(given.data ? given : { ...given, config: configFileOf(given) });
  if (given.memory && !given.data) throw new InputError("--memory goes with --data; otherwise the store remembers");
  const config = given.data ? undefined : await loadConfig(options.config);
  const { value: monitor } = await load(name, { command: "share", takes: ["monitor"] }, options);
  const { site, key } = await signerOf(options, config);
  const minCellCount = given.minCellCount ?? privacyOf(config ?? {}).minCellCount;
  const withholdBelow = given.withholdBelow ?? Math.max(given.minCellCount ?? 0, privacyOf(config ?? {}).withholdBelow);
  const privacy = { minCellCount, withholdBelow };
  const today = options.asOf ?? todayIn(config?.timeZone ?? "UTC");
  const due = looksDue(monitor.surveillance, today);
  if (due === 0) throw new InputError("no look is due by then, so there is nothing to share");
  const drafting = { signer: { site, key: key ?? makeKey() }, privacy, afresh: given.afresh };
  const { share: made, looks } = await (config
    ? fromStore(monitor, today, options, drafting)
    : fromFiles(monitor, due, options, drafting));
  await writeOutput(given.out, shareText(made));
  const isGuarded = Boolean(traitsOf(monitor.study).guarded);
  const withheld = made.looks.filter(({ soFar, interval = soFar }) => interval === "withheld").length;
  note(
    `It holds ${plural(looks.length, "look")} of "${monitor.id}", ` +
      (looks.length > 0 ? `through ${looks.at(-1)?.through}` : "and so takes back all that was shared") +
      `${withheld > 0 ? `; the evidence of ${withheld} is withheld, as it adds fewer than ${withholdBelow} cases` : ""}.`,
  );
  const kept = forRelease(looks, isGuarded, privacy).filter(
    (look, at) => canonical(look) !== canonical(made.looks[at]),
  ).length;
  if (kept > 0) {
    note(
      `In ${plural(kept, "look")} it follows an earlier share, since a change of fewer than ${withholdBelow} cases ` +
        "would show in the difference. --afresh lets such changes out.",
    );
  }
  for (const fault of made.faults ?? []) note(`warning: this site will tell the hub that ${meaningOf(fault)}.`);
  const few = Math.max(minCellCount, FEW_CASES);
  const revealing = revealingLooks(looks, isGuarded, privacy, few);
  if (revealing > 0) {
    note(
      `warning: ${plural(revealing, "look")} of it ${revealing === 1 ? "adds" : "add"} fewer than ${few} cases. Whatever is masked, a reader can work out ` +
        "from the evidence how many of them fell in the window, and for a lone case the window's share of that " +
        `person's observed days. --withhold-below ${few} holds such evidence back until there is more.`,
    );
  }
  if (!key)
    note(
      "warning: it is signed with a key made for this share alone, which shows damage but not who made it. " +
        "A hub's daemon needs a lasting one: see --make-key and --key.",
    );
}

export const command: Command = addSignatureOptions(addDataOptions(new Command("share")))
  .description("Write one site's evidence for a hub to pool, as signed JSON that holds no person's row.")
  .argument("[monitor]", "the monitor: a YAML file, or without --data an id in the configuration")
  .addOption(asOfOption())
  .addOption(monitorOption())
  .option("--site <name>", "this site's name in the network (default: the configuration's)")
  .option("--out <file>", "where to write the share")
  .option("--key <file>", "the site's private key (default: the configuration's, or else one for this share alone)")
  .option(
    "--min-cell-count <n>",
    `give counts as ranges this wide, or exactly with 0 (default: ${FEW_CASES})`,
    integerArgument(0, MAX_CELL_COUNT),
  )
  .option(
    "--withhold-below <n>",
    `hold evidence back until it adds this many cases, or never with 0 (default: ${FEW_CASES}, or a larger minimum cell count)`,
    integerArgument(0, MAX_CELL_COUNT),
  )
  .option("--memory <file>", "with --data: where to remember the last shares (default: beside the --key)")
  .option("--afresh", "let out corrections of few cases too, which a reader of the earlier shares can then work out")
  .option("--make-key <file>", "instead: write a new private key there, and print its public key")
  .option("--approve <file>", "instead: let the hub fetch this share from the daemon; takes --by and --note")
  .addHelpText(
    "after",
    "\nExamples:\n  casewatch share --make-key site.key\n" +
      "  casewatch share monitor.yaml --data records/ --site north --key site.key --out north.json\n" +
      "  casewatch share flu-gbs --out draft.json && casewatch share --approve draft.json",
  )
  .action(async (monitor: string | undefined, options: OptionValues) => {
    if ([monitor, options.makeKey, options.approve].filter((each) => each !== undefined).length !== 1)
      throw new InputError("give one of: a monitor, --make-key FILE, or --approve FILE");
    if (monitor !== undefined) return share(monitor, options);
    return options.makeKey === undefined ? approve(options.approve, options) : writeKey(options.makeKey);
  });
