// Tables of the commands, the API's routes and the metrics.
import { Command } from "commander";
import { DummyDriver, Kysely, PostgresAdapter, PostgresQueryCompiler } from "kysely";
import { Registry } from "prom-client";
import { COMMANDS } from "../../../dist/cli/commands.js";
import { addDataOptions, addFileOptions } from "../../../dist/cli/data-options.js";
import { configSchema } from "../../../dist/config/config.js";
import { apiDocument } from "../../../dist/web/api/routes.js";
import { createMetrics } from "../../../dist/web/metrics.js";
import { code, table } from "./markdown.mjs";

const sentence = (help) =>
  help.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/(?<![\w`])--[\w-]+|\*/g, code);
const holds = (options, { flags, description }) =>
  options.some((other) => other.flags === flags && other.description === description);

const FILE_FLAGS = addFileOptions(new Command()).options;
const LOADED = await Promise.all(
  Object.entries(COMMANDS).map(async ([name, { load }]) => [name, (await load()).command]),
);
const withSubcommands = (command) => [command, ...command.commands.flatMap(withSubcommands)];
const EVERY_FLAG = LOADED.flatMap(([, command]) => withSubcommands(command)).flatMap(({ options }) => options);
const DATA_FLAGS = addDataOptions(new Command()).options;

/** Those that read alike in three commands or more, and whose name no other of them has. */
const COMMON_FLAGS = EVERY_FLAG.filter(
  (flag) =>
    !holds(DATA_FLAGS, flag) && !flag.mandatory && EVERY_FLAG.filter((other) => holds([flag], other)).length >= 3,
)
  .filter((flag, at, all) => all.findIndex(({ long }) => long === flag.long) === at)
  .sort((a, b) => a.long.localeCompare(b.long, "en"));

export const SHARED_FLAGS = {
  common: COMMON_FLAGS,
  data: DATA_FLAGS.filter((option) => !holds(FILE_FLAGS, option)),
  files: FILE_FLAGS,
};
const SHARED_LINKS = {
  data: "[those that choose records](#flags-that-choose-records)",
  files: "[those for files](#flags-for-files)",
};

export function flagTable(options, positional = []) {
  const help = new Command().createHelp();
  const bare = [...options, ...positional].find(({ description }) => /^(\(|$)/.test(description));
  if (bare) throw new Error(`${bare.flags ?? bare.name()} needs a description`);
  return table(
    [positional.length > 0 ? "argument or flag" : "flag", "meaning"],
    [
      ...positional.map((argument) => [code(argument.name()), sentence(help.argumentDescription(argument))]),
      ...options.map((option) => [
        code(option.flags),
        sentence(help.optionDescription(option) + (option.mandatory ? " (required)" : "")),
      ]),
    ],
  );
}

function commandText(command, name, level) {
  const shared = Object.keys(SHARED_LINKS).filter((set) =>
    SHARED_FLAGS[set].every((flag) => holds(command.options, flag)),
  );
  const rest = command.options.filter(
    (option) => !option.hidden && !shared.some((set) => holds(SHARED_FLAGS[set], option)),
  );
  const common = rest.filter((option) => !option.mandatory && holds(COMMON_FLAGS, option));
  const own = rest.filter((option) => !common.includes(option));
  const others = [...common.map(({ long }) => code(long)), ...shared.map((set) => SHARED_LINKS[set])];
  let examples = "";
  command.emit("afterHelp", { command, write: (text) => (examples += text) });
  return [
    `${level} ${name}`,
    command.description(),
    command.commands.length === 0 &&
      `\`\`\`text\n${[`casewatch ${name} ${command.usage()}`, examples.trim()].filter(Boolean).join("\n\n")}\n\`\`\``,
    own.length + command.registeredArguments.length > 0 && flagTable(own, command.registeredArguments),
    others.length > 0 && `Shared flags: ${others.join(", ")}.`,
    ...command.commands.map((sub) => commandText(sub, `${name} ${sub.name()}`, `${level}#`)),
  ]
    .filter(Boolean)
    .join("\n\n");
}

export const commandList = () =>
  table(
    ["command", "use"],
    Object.entries(COMMANDS).map(([name, { summary }]) => [`[${code(name)}](#${name})`, summary]),
  );

export const commands = () => LOADED.map(([name, command]) => commandText(command, name, "###")).join("\n\n");

export function routes(linkTo) {
  const inputs = new Map();
  const rows = Object.entries(apiDocument().paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { summary, parameters, requestBody, responses }]) => {
      const taken = [
        ...parameters.filter((each) => each.in === "query").map(({ name, schema }) => [name, schema]),
        ...Object.entries(requestBody?.content["application/json"].schema.properties ?? {}),
      ];
      for (const [name, { description = "", enum: values }] of taken) {
        const meaning = `${values ? `One of ${values.map(code).join(", ")}. ` : ""}${description}`.trim();
        if (!meaning) throw new Error(`${path}: the parameter ${name} needs a .describe()`);
        const row = inputs.get(name + meaning) ?? { name, meaning, groups: new Set() };
        inputs.set(name + meaning, row);
        row.groups.add(code(path.split(/[/.]/)[2]));
      }
      const [[type, { schema }]] = Object.entries(responses[200].content);
      const answer = schema.$ref ? linkTo(schema.$ref.split("/").at(-1)) : type.split("/")[1].toUpperCase();
      return [code(`${method.toUpperCase()} ${path}`), summary, taken.map(([name]) => code(name)).join(", "), answer];
    }),
  );
  const parameters = [...inputs.values()].map(({ name, groups, meaning }) => [
    code(name),
    [...groups].join(", "),
    meaning,
  ]);
  return `${table(["route", "use", "takes", "answer"], rows)}\n\n${table(["parameter", "in the routes of", "meaning"], parameters)}`;
}

/** Each is declared as it is read, so they are collected from one scrape of a store that has no rows. */
export async function metrics() {
  const db = new Kysely({
    dialect: {
      createAdapter: () => new PostgresAdapter(),
      createDriver: () => new DummyDriver(),
      createQueryCompiler: () => new PostgresQueryCompiler(),
    },
  });
  const [config, declared, failures] = [configSchema.parse({}), new Map(), []];
  const log = { error: ({ error }) => failures.push(error) };
  const { registerMetric } = Registry.prototype;
  Registry.prototype.registerMetric = function (metric) {
    if (metric.name.startsWith("casewatch_")) declared.set(metric.name.slice("casewatch_".length), metric);
    registerMetric.call(this, metric);
  };
  await createMetrics({ db, log, config: () => config, today: () => 0, reloadFailed: () => false })(false);
  if (failures.length > 0) throw new Error(`the metrics could not be read: ${failures}`);
  return table(
    ["name", "labels", "value"],
    [...declared].map(([name, { labelNames, help }]) => [code(name), labelNames.join(", "), help]),
  );
}
