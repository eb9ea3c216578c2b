import { Argument, Command, type OptionValues } from "commander";
import { InputError } from "../errors.js";
import { paragraph } from "../results/blocks/blocks.js";
import { plural } from "../results/words/numbers.js";
import { signalRecord } from "../review/signals/record.js";
import { signalFigures, signalsTable, storyBlocks } from "../review/signals/signal.js";
import { readStory, signalSummaries } from "../review/signals/story.js";
import { formatDay } from "../stats/day.js";
import { findSignal, isOpen, OUTCOMES, takeStep } from "../store/signals.js";
import type { Outcome } from "../store/tables.js";
import { todayIn } from "../work/today.js";
import { configOption, dateArgument, jsonOption } from "./options.js";
import { note, show, writeOutput } from "./output.js";
import { addSignatureOptions, signatureOf } from "./signature.js";
import { withStore } from "./with-store.js";

const SIGNAL = "its id as `signals list` shows it, or the id of any of its alerts";

const unknown = (id: string): InputError =>
  new InputError(`there is no signal "${id}"; \`casewatch signals list --all\` shows them`);

const list = new Command("list")
  .description("List the open signals, the overdue first.")
  .option("--all", "those with a final decision too")
  .option("--overdue", "only those past their due date")
  .option("--monitor <id>", "only this monitor's or screen's")
  .option("--owner <name>", "only this person's")
  .addOption(jsonOption())
  .action(async ({ config: file, all, overdue, monitor, owner, json }: OptionValues) => {
    const status = overdue ? "overdue" : all ? undefined : "open";
    await withStore(file, async ({ db }, config) => {
      const signals = await signalSummaries(db, config, todayIn(config.timeZone), { status, monitor, owner });
      const blocks =
        signals.length > 0 ? signalsTable("Signals", signals) : paragraph(`No ${status ?? "such"} signals.`);
      await show({ json }, { signals }, { title: "Signals", simulated: config.simulated, blocks });
    });
  });

const showOne = new Command("show")
  .description("Tell a signal's story: its alerts, and each step with its reason.")
  .argument("<signal>", SIGNAL)
  .addOption(jsonOption())
  .action((id: string, options: OptionValues) =>
    withStore(options.config, async ({ db }, config) => {
      const signal = await findSignal(db, id);
      if (!signal) throw unknown(id);
      const story = await readStory(db, config, todayIn(config.timeZone), signal);
      const blocks = [paragraph(story.title), signalFigures(story), storyBlocks(story)];
      await show(options, story, { title: story.title, simulated: config.simulated, blocks });
    }),
  );

function stepCommand(name: string, description: string): Command {
  const command = new Command(name).description(description).argument("<signal>", SIGNAL);
  return addSignatureOptions(command, "the reason, which is kept for good (required)").addOption(jsonOption());
}

function addAssignment(command: Command): Command {
  return command
    .option("--owner <name>", "who answers for it")
    .option("--no-owner", "take the owner away")
    .option("--due <date>", "the last day for it", dateArgument)
    .option("--no-due", "take the due date away");
}

async function record(id: string, options: OptionValues, outcome?: Outcome): Promise<void> {
  const due = options.due === false ? null : options.due === undefined ? undefined : formatDay(options.due);
  const step = { ...signatureOf(options), owner: options.owner === false ? null : options.owner, due, outcome };
  const { story, simulated } = await withStore(options.config, async ({ db }, config) => ({
    story: await readStory(db, config, todayIn(config.timeZone), await takeStep(db, id, step)),
    simulated: config.simulated,
  }));
  await show(options, story, { title: story.title, simulated, blocks: signalsTable("The signal", [story]) });
  if (!isOpen(story) && story.openAlerts > 0)
    note(
      `It has ${plural(story.openAlerts, "open alert")}. Reminders go on until \`casewatch alerts ack\` or \`close\`.`,
    );
}

const assign = addAssignment(
  stepCommand("assign", "Give a signal an owner, a due date or both, or take them away."),
).action((id: string, options: OptionValues) => {
  if (options.owner === undefined && options.due === undefined) throw new InputError("give --owner, --due or both");
  return record(id, options);
});

const addNote = stepCommand("note", "Add a note along the way.").action((id: string, options: OptionValues) =>
  record(id, options),
);

const decide = addAssignment(stepCommand("decide", "Record a decision: validated or not, then confirmed or refuted."))
  .addArgument(new Argument("<outcome>", "`reopened` takes the last one back").choices(OUTCOMES))
  .action((id: string, outcome: Outcome, options: OptionValues) => record(id, options, outcome));

const exportRecord = new Command("export")
  .description("Write the story, the reviews, the definition and the data's digests as one HTML file to print.")
  .argument("<signal>", SIGNAL)
  .requiredOption("--out <file>", "the file to write")
  .action(async (id: string, options: OptionValues) => {
    const result = await withStore(options.config, ({ db }, config) =>
      signalRecord(db, config, todayIn(config.timeZone), id),
    );
    if (!result) throw unknown(id);
    const { resultAsPage } = await import("../results/blocks/as-html.js");
    await writeOutput(options.out, resultAsPage(result));
  });

export const command: Command = new Command("signals").description(
  "Track signals from their first alert to a decision, and export their records.",
);

for (const subcommand of [list, showOne, assign, addNote, decide, exportRecord])
  command.addCommand(subcommand.addOption(configOption()));
