import { Command, type OptionValues } from "commander";
import type { Monitor } from "../config/monitor.js";
import type { Programme } from "../config/programme.js";
import { programmeView, type TroubleKind } from "../config/programme-view.js";
import { type Oddity, withOddities } from "../records/oddity.js";
import type { Result } from "../results/blocks/blocks.js";
import { replayResult } from "../results/monitor.js";
import { programmeResult } from "../results/programme.js";
import { odditiesBlocks } from "../results/records.js";
import { startOf } from "../results/season.js";
import { stateOfReplay } from "../stats/looks/current-state.js";
import { withoutTotals } from "../stats/masking/looks.js";
import { addDataOptions } from "./data-options.js";
import { load, monitorOption } from "./load.js";
import { asOfOption, configFileOf, jsonOption } from "./options.js";
import { print, show } from "./output.js";
import { replayFile, replayProgramme } from "./replay-file.js";

export const command: Command = addDataOptions(new Command("replay"))
  .description("Take every look that a monitor or a programme would have taken by a date. Nothing is stored or sent.")
  .argument("<monitor>", "the monitor or programme: a YAML file, or its id in the configuration")
  .addOption(asOfOption())
  .addOption(monitorOption())
  .option("--html <file>", "also write its page, as one file")
  .addOption(jsonOption())
  .addHelpText("after", "\nExample:\n  casewatch replay monitor.yaml --data records/ --as-of 2024-07-01")
  .action(async (file: string, given: OptionValues) => {
    const loaded = await load(file, { command: "replay", takes: ["monitor", "programme"] }, given);
    // The configuration that holds a monitor also says where its records are.
    const options = loaded.configured && !given.data ? { ...given, config: configFileOf(given) } : given;
    const { json, result } = await (loaded.kind === "programme"
      ? ofProgramme(loaded.value, options)
      : ofMonitor(loaded.value, options));
    await show(options, json, result);
    if (loaded.kind === "programme" && !options.json) print("\n--monitor ID gives one monitor's looks.");
  });

interface Replayed {
  readonly json: object;
  readonly result: Result;
}

/** As in the daemon: a mistyped code must not pass for a quiet outcome. */
function troublesIn(oddities: readonly Oddity[]): TroubleKind[] {
  return oddities.some(({ level }) => level === "serious") ? ["fault"] : [];
}

async function ofMonitor(monitor: Monitor, options: OptionValues): Promise<Replayed> {
  const { looks, oddities, simulated, recordsEnd } = await replayFile(monitor, options);
  const shown = looks.map(withoutTotals);
  return {
    json: withOddities({ looks: shown }, oddities),
    result: {
      ...replayResult(monitor, shown, odditiesBlocks(oddities), { recordsEnd, troubles: troublesIn(oddities) }),
      simulated,
    },
  };
}

async function ofProgramme(programme: Programme, options: OptionValues): Promise<Replayed> {
  const replays = await replayProgramme(programme, options);
  const statuses = programme.cells.map(({ monitor: { surveillance } }, at) => {
    const { looks, oddities } = replays[at];
    const { state, nearestBoundary, latest } = stateOfReplay(surveillance, looks);
    return { state, nearestBoundary, latest, troubles: troublesIn(oddities) };
  });
  const view = programmeView(programme, statuses);
  const monitors = view.monitors.map(({ latest: _latest, ...cell }, at) =>
    withOddities({ ...cell, looks: replays[at].looks.map(withoutTotals) }, replays[at].oddities),
  );
  const cautions = [odditiesBlocks(replays.flatMap(({ oddities }) => oddities))];
  const season = {
    start: startOf(programme),
    paths: new Map(view.monitors.map(({ id }, at) => [id, replays[at].looks])),
  };
  return {
    json: { ...view, monitors },
    result: {
      ...programmeResult(view, { season, cautions, recordsEnd: replays[0].recordsEnd }),
      simulated: replays[0].simulated,
    },
  };
}
