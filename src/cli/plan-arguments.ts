import { existsSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { periodSchema } from "../config/monitor.js";
import type { Period } from "../stats/sequential/monitor.js";
import { FLAW_NAMES } from "../stats/simulation/flaws.js";
import { integerArgument } from "./options.js";

export function numberArgument(min: number, max: number): (value: string) => number {
  return (value) => {
    const number = /^(\d+\.?\d*|\.\d+)(e-?\d+)?$/i.test(value) ? Number(value) : Number.NaN;
    if (number >= min && number <= max) return number;
    throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
  };
}

export function periodArgument(value: string): Period {
  const period = periodSchema.safeParse(value).data;
  if (period) return period;
  throw new InvalidArgumentError('Write a whole number of days, weeks, months or years, as in "6 months".');
}

/** Items parted by commas, or `none`. */
export function listArgument<T>(item: (value: string) => T, most: number): (value: string) => T[] {
  return (value) => {
    const items = value === "none" ? [] : value.split(",");
    if (items.length > most) throw new InvalidArgumentError(`Give at most ${most} values.`);
    return items.map((text) => item(text.trim()));
  };
}

export const effectArgument = numberArgument(0.01, 1000);

export function seedOption(): Option {
  return new Option("--seed <number>", "the same seed gives the same result")
    .argParser(integerArgument(0, 2 ** 31 - 1))
    .default(1);
}

export function flawsOption(): Option {
  return new Option(
    "--flaws <list>",
    `plant flaws of real records: ${FLAW_NAMES.join(", ")}, all or none; set a strength as in cancellation.share=0.3`,
  ).argParser((value, earlier: string[] = []) => [...earlier, value]);
}

export const VACCINE_SCENARIOS: readonly string[] = ["campaign", "routine"];

export function scenarioArgument(names: readonly string[]): (value: string) => string {
  return (value) => {
    if (names.includes(value) || existsSync(value)) return value;
    throw new InvalidArgumentError(`There is no such file. Give a YAML file, or one of ${names.join(", ")}.`);
  };
}

export function scenarioOption(): Option {
  return new Option("--scenario <file>", "the population: campaign, routine, or a YAML file").argParser(
    scenarioArgument(VACCINE_SCENARIOS),
  );
}
