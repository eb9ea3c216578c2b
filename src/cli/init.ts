import { readFile, writeFile } from "node:fs/promises";
import { Command, type OptionValues } from "commander";
import { InputError, messageOf } from "../errors.js";
import { packagePath } from "../package.js";
import { configOption, DEFAULT_CONFIG } from "./options.js";
import { print } from "./output.js";

export const command: Command = new Command("init")
  .description("Write a commented starter configuration.")
  .argument("[file]", "where to write it (default: as --config)")
  .addOption(configOption())
  .action(async (given: string | undefined, options: OptionValues) => {
    const file = given ?? options.config;
    const starter = await readFile(packagePath("config/casewatch.yaml"));
    await writeFile(file, starter, { flag: "wx" }).catch((error: NodeJS.ErrnoException) => {
      throw new InputError(
        error.code === "EEXIST"
          ? `${file} already exists, and was left as it is`
          : `cannot write ${file}: ${messageOf(error)}`,
      );
    });
    const flag = file === DEFAULT_CONFIG ? "" : ` --config ${file}`;
    print(
      `Wrote ${file}. Edit its monitor, then:\n  casewatch import RECORDS --extracted-through DATE${flag}\n  casewatch check${flag}\n  casewatch run${flag}`,
    );
  });
