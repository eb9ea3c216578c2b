#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../errors.js";
import { declareOutput, noteInput } from "../inputs.js";
import { packagePath, VERSION } from "../package.js";
import { COMMANDS, GROUPS } from "./commands.js";
import { configFileOf } from "./options.js";

function throwInsteadOfExiting(command: Command): void {
  command.exitOverride().showHelpAfterError("(add --help for usage)");
  command.commands.forEach(throwInsteadOfExiting);
}

/** The flags that name a file to write, each with the way in which such a file begins. */
const OUTPUTS: Readonly<Record<string, RegExp>> = {
  html: /^<!doctype html>/,
  csv: /^\uFEFFrank,term,/,
  "share out": /^\{\s*"format": "casewatch-share/,
  out: /^<!doctype html>/,
};

/** Every command's paths come through here, before its work starts. */
function checkPaths(command: Command): void {
  const inputs = [...command.args, configFileOf(command.opts())];
  for (const option of command.options.filter(({ flags }) => /<(file|path)>$/.test(flags))) {
    const value: unknown = command.getOptionValue(option.attributeName());
    if (typeof value !== "string") continue;
    // Commander takes whatever follows a flag as its value, so `--html --json` would write a file named "--json".
    if (command.options.some(({ long }) => long === value))
      throw new InputError(`${option.long} needs a file's name before ${value}`);
    const opening = OUTPUTS[`${command.name()} ${option.name()}`] ?? OUTPUTS[option.name()];
    if (opening) declareOutput(`--${option.name()}`, value, opening);
    else inputs.push(value);
  }
  inputs.forEach(noteInput);
}

async function main(): Promise<void> {
  const program = new Command("casewatch")
    .description("Active safety surveillance of vaccines and drugs with the self-controlled case series method.")
    .version(VERSION)
    .hook("preAction", (_program, command) => checkPaths(command))
    .addHelpText(
      "after",
      `\n\`casewatch COMMAND --help\` gives a command's arguments and flags.\nThe manual starts at ${packagePath("docs/tutorial.md")}\nExit status: 0 on success, 2 for bad input or usage, 1 for anything else.`,
    );
  const wanted = process.argv.slice(2).find((word) => Object.hasOwn(COMMANDS, word));
  for (const [group, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(`${group}:`);
    for (const [name, { summary, load }] of Object.entries(commands))
      program.addCommand((name === wanted ? (await load()).command : new Command(name)).summary(summary));
  }
  program.commandsGroup("Help:").helpCommand(true);
  throwInsteadOfExiting(program);
  await program.parseAsync();
}

// A reader that leaves early, as `head` does, is no fault.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

main().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  process.stderr.write(`casewatch: ${messageOf(error)}\n`);
  process.exitCode = error instanceof InputError ? 2 : 1;
});
