import { Command, type OptionValues } from "commander";
import { sql } from "kysely";
import { messageOfAlert } from "../alerts/message.js";
import { type Config, loadConfig } from "../config/config.js";
import { InputError } from "../errors.js";
import { plural } from "../results/words/numbers.js";
import { SUPERSEDED } from "../run/precedence.js";
import { runOnce } from "../run/run-once.js";
import { type Day, formatDay } from "../stats/day.js";
import { listAlerts } from "../store/alerts.js";
import type { Db } from "../store/tables.js";
import { todayIn } from "../work/today.js";
import { configOption, dateArgument } from "./options.js";
import { print } from "./output.js";
import { serve, withRuntime } from "./serve.js";

type Totals = Record<"looks" | "alerts" | "open", number>;

async function totalsOf(db: Db): Promise<Totals> {
  const { rows } = await sql<Totals>`select count(*) as alerts, count(*) filter (where state = 'open') as open,
    (select count(*) from casewatch.looks) + (select count(*) from casewatch.scan_looks) as looks
    from casewatch.alerts`.execute(db);
  return rows[0];
}

const MAX_LISTED = 20;

/** For a person. The log, on standard error, is for programs. */
async function whatWasDone(db: Db, config: Config, before: Totals): Promise<string> {
  const { looks, alerts, open } = await totalsOf(db);
  const raised = (await listAlerts(db, { last: alerts - before.alerts })).filter(({ state }) => state === "open");
  const count = (number: number, noun: string): string => (number === 0 ? `no ${noun}` : plural(number, noun));
  return [
    `Took ${count(looks - before.looks, "look")}, and raised ${count(raised.length, "alert")} to answer.`,
    ...raised.slice(0, MAX_LISTED).map((alert) => `  ${alert.id}  ${messageOfAlert(alert, config).summary}`),
    ...(open > 0 ? [`Open in all: ${plural(open, "alert")}, which \`casewatch alerts list\` shows.`] : []),
  ].join("\n");
}

async function once(configFile: string, asOf: Day | undefined): Promise<void> {
  const config = await loadConfig(configFile);
  const today = todayIn(config.timeZone);
  if (asOf !== undefined && asOf > today) {
    throw new InputError(
      `--as-of is after today, ${formatDay(today)}, and stored looks cannot be taken back; try \`replay\``,
    );
  }
  await withRuntime(config, asOf, async (runtime, stopAsked) => {
    void stopAsked.then(() => runtime.stop.abort());
    if (!(await runtime.precedence.mayWork())) throw new Error(`nothing was done: ${SUPERSEDED}`);
    const { db } = runtime.store;
    const before = await totalsOf(db);
    const problems = await runtime.run(runOnce);
    print(await whatWasDone(db, config, before));
    if (problems.length > 0) throw new Error(problems.join("\n"));
  });
}

export const command: Command = new Command("run")
  .description("Run the daemon: take looks as they fall due, deliver alerts, and serve pages and metrics.")
  .addOption(configOption())
  .option("--once", "take the due looks, deliver the alerts and exit")
  .option("--as-of <date>", "with --once: the day to take as today", dateArgument)
  .addHelpText("after", "\nSIGHUP reloads the configuration. SIGTERM and Ctrl-C stop it cleanly.")
  .action(async (options: OptionValues) => {
    if (options.asOf !== undefined && !options.once) throw new InputError("--as-of goes with --once");
    await (options.once ? once(options.config, options.asOf) : serve(() => loadConfig(options.config)));
  });
