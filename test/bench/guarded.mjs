// A look with every default, beside the release's guarded look with its early warning, on the same records.
import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const SELF = fileURLToPath(import.meta.url);
const RISK = { name: "vaccine", codes: ["vaccine"], windows: [{ name: "risk", from: 1, to: 28 }] };
const FIRST = { codes: ["outcome"], events: "first" };

/** Mean CPU seconds of a whole look, once the code is warm, and the process's peak memory. */
async function measure({ root, reader, folder, monitor, repeats }) {
  const load = (path) => import(pathToFileURL(join(root, `dist/${path}.js`)));
  const { monitorSchema } = await load("config/monitor");
  const { takeLook } = await load("stats/looks/look");
  const { records } = await (await load(reader)).readRecords(folder);
  const protocol = monitorSchema.parse(monitor);
  const timed = () => {
    const before = process.cpuUsage();
    for (let run = 0; run < repeats; run++) {
      const { look } = takeLook(protocol, records);
      if (look.cases === 0 || !look.earlyWarning)
        throw new Error(`the look at ${folder} has no cases or no early warning`);
    }
    const { user, system } = process.cpuUsage(before);
    return { seconds: (user + system) / 1e6 / repeats, megabytes: process.resourceUsage().maxRSS / 1024 };
  };
  timed();
  return timed();
}

async function works() {
  const { VACCINE_STUDY } = await import("./support.mjs");
  const { campaignRecords, numbered, programmeSite, vaccineRecords } = await import("./workloads.mjs");
  const { SPRT: sprt } = await import("./campaign.mjs");
  const monitor = (study, start = "2024-01-01", every = "364 days", target = "vaccine:risk") => ({
    id: "bench",
    study,
    surveillance: { start, every, target, accumulate: "cumulative", sprt },
  });
  const campaign = (flaws) => ({
    work: `a campaign with the flaws {${Object.keys(flaws)}}`,
    folder: campaignRecords(flaws),
    monitor: monitor({ outcome: FIRST, exposures: [RISK] }),
    repeats: 100,
  });
  const folder = join(programmeSite("pairs", 2000), "records");
  const pair = monitor({ outcome: { ...FIRST, codes: ["outcome1"] }, exposures: [{ ...RISK, codes: ["vaccine1"] }] });
  const negativeControls = numbered("control", 50).map((code) => ({ codes: [code] }));
  const large = monitor(
    { exposures: VACCINE_STUDY.exposures, outcome: FIRST },
    "2014-01-01",
    "12 years",
    "vaccine:d15-28",
  );
  return [
    ...[{}, { regions: {} }, { ageOutbreak: {} }].map(campaign),
    { work: "one pair of programme 2000", folder, monitor: pair, repeats: 20 },
    { work: "that pair with 50 controls", folder, monitor: { ...pair, negativeControls }, repeats: 1 },
    { work: "vaccine 100000", folder: vaccineRecords(100_000), monitor: large, repeats: 1 },
  ];
}

export async function compareDefaults(release) {
  const inProcess = (request) => JSON.parse(execFileSync(process.execPath, [SELF, JSON.stringify(request)]));
  return (await works()).map(({ work, monitor, ...rest }) => {
    const { study, surveillance } = monitor;
    const stated = {
      ...monitor,
      study: { ...study, model: "guarded" },
      surveillance: { ...surveillance, earlyWarning: true },
    };
    return {
      work: `a look, ${work}`,
      before: inProcess({ ...rest, root: resolve(release), reader: "sources/files/read-files", monitor: stated }),
      now: inProcess({ ...rest, root: resolve(SELF, "../../.."), reader: "records/files/read-files", monitor }),
    };
  });
}

if (process.argv[1] === SELF) console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
