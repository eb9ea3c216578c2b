import { Command, Option, type OptionValues } from "commander";
import { openChannel } from "../alerts/deliver.js";
import { testNotice } from "../alerts/message.js";
import { ALERT_KINDS } from "../config/alert-kinds.js";
import { type Config, loadConfig } from "../config/config.js";
import type { ChannelConfig } from "../config/notify.js";
import { InputError, messageOf } from "../errors.js";
import { paragraph } from "../results/blocks/blocks.js";
import { actOnAlerts, listAlerts, listAudit } from "../store/alerts.js";
import { outcomeText, retryChannel } from "../store/outbox.js";
import type { AlertAction, Db } from "../store/tables.js";
import { alertStatus } from "../watch/status.js";
import { confirmedAlerts } from "./acknowledge-by-filter.js";
import { configOption, dateArgument, jsonOption } from "./options.js";
import { print, show } from "./output.js";
import { showAlert } from "./show-alert.js";
import { addSignatureOptions, signatureOf } from "./signature.js";
import { alertRows } from "./stored-status.js";
import { withStore } from "./with-store.js";

const list = new Command("list")
  .description("List the alerts that are not closed. The JSON has each one's audit trail.")
  .option("--all", "closed ones too")
  .option("--monitor <id>", "only this monitor's")
  .addOption(jsonOption())
  .action(async (options: OptionValues) => {
    const alerts = await withStore(options.config, async ({ db }, config) => {
      const found = (await listAlerts(db, { monitor: options.monitor })).filter(
        ({ state }) => options.all || state !== "closed",
      );
      return Promise.all(
        found.map(async (alert) => ({
          ...alertStatus(alert, config),
          audit: await listAudit(db, alert.id, config.minCellCount),
        })),
      );
    });
    await show(
      options,
      { alerts },
      { title: "Alerts", blocks: alerts.length > 0 ? alertRows(alerts) : paragraph("No alerts.") },
    );
  });

function action(name: string, description: string): Command {
  return addSignatureOptions(new Command(name).description(description));
}

async function act(
  state: AlertAction,
  options: OptionValues,
  choose: (db: Db, config: Config) => string[] | Promise<string[]>,
): Promise<void> {
  const entry = { action: state, ...signatureOf(options) };
  await withStore(options.config, async ({ db }, config) => {
    const ids = await choose(db, config);
    await actOnAlerts(db, ids, entry);
    for (const id of ids) print(`${id} ${state}`);
  });
}

const ack = action("ack", "Acknowledge alerts: someone has taken them on, and the reminders stop.")
  .argument("[id...]", "as `alerts list` shows them; or give a filter, which first lists what it matches")
  .option("--monitor <id...>", "filter: open alerts of these monitors or screens; an id may end in *")
  .addOption(
    new Option("--kind <kind...>", "filter: of these kinds; signals are taken only if named").choices(ALERT_KINDS),
  )
  .option("--before <date>", "filter: raised before this day (UTC)", dateArgument)
  .option("--confirm <code>", "acknowledge the alerts that the filter listed with this code")
  .action(async (ids: string[], options: OptionValues) => {
    const filtered = [options.monitor, options.kind, options.before].some((value) => value !== undefined);
    if (filtered === ids.length > 0)
      throw new InputError("give either alerts' ids or a filter (--monitor, --kind, --before)");
    if (!filtered && options.confirm !== undefined) throw new InputError("--confirm goes with a filter");
    await act("acknowledged", options, (db, config) => (filtered ? confirmedAlerts(db, config, options) : ids));
  });

const close = action("close", "Close alerts for good, with a note that says why.")
  .argument("<id...>", "as `alerts list` shows them")
  .action((ids: string[], options: OptionValues) => act("closed", options, () => ids));

const addNote = action("note", "Add a note to alerts, and leave their state as it is.")
  .argument("<id...>", "as `alerts list` shows them")
  .action((ids: string[], options: OptionValues) => act("noted", options, () => ids));

function channelsOf({ notify }: Config, only: string | undefined): ChannelConfig[] {
  const channels = notify.filter(({ name }) => name === (only ?? name));
  if (channels.length === 0) throw new InputError(only ? `notify has no channel "${only}"` : "notify has no channels");
  return channels;
}

const retry = new Command("retry")
  .description(
    "Forget that a channel's recipients were refused, and queue the open alerts that it could give to nobody.",
  )
  .argument("<channel>", "its name")
  .action(async (only: string, options: OptionValues) => {
    await withStore(options.config, ({ db }, config) => retryChannel(db, channelsOf(config, only)[0].name));
    print(`"${only}" will be tried again by the daemon, or by the next \`run --once\`.`);
  });

const test = new Command("test")
  .description("Send a test message through each channel now. Nothing is stored.")
  .argument("[channel]", "only this channel")
  .action(async (only: string | undefined, options: OptionValues) => {
    const config = await loadConfig(options.config);
    const channels = channelsOf(config, only);
    const faults = await Promise.all(
      channels.map((channel) =>
        openChannel(channel)
          .send([testNotice(config)])
          .then(outcomeText, messageOf),
      ),
    );
    for (const [index, fault] of faults.entries()) print(`${channels[index].name}: ${fault ?? "delivered"}`);
    if (faults.some((fault) => fault !== undefined)) process.exitCode = 1;
  });

export const command: Command = new Command("alerts").description(
  "List, read, acknowledge and close alerts, and test the channels.",
);

for (const subcommand of [list, showAlert, ack, addNote, close, test, retry]) {
  command.addCommand(subcommand.addOption(configOption()));
}
