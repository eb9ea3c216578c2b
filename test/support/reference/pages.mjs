// Rewrites each part of the two reference pages that lies between `<!-- generated WHAT -->` and `<!-- end -->`.
// With --check it writes nothing, and fails if a page would change.
import { readFileSync, writeFileSync } from "node:fs";
import { z } from "zod";
import { ageLimitsShape } from "../../../dist/config/ages.js";
import { configSchema } from "../../../dist/config/config.js";
import { codeSetShape, doseRulesShape } from "../../../dist/config/definitions.js";
import { fileMappingSchema } from "../../../dist/config/mapping.js";
import { monitorSchema } from "../../../dist/config/monitor.js";
import { drugScenarioSchema } from "../../../dist/plan/drug-scenario-file.js";
import { scenarioSchema } from "../../../dist/plan/scenario-file.js";
import { templateSchema } from "../../../dist/screen/evaluate/settings.js";
import { checks, sharedAnalysis, testStates } from "../../../dist/web/api/fields/looks.js";
import { monitorState, programme } from "../../../dist/web/api/fields/monitors.js";
import { RESPONSES } from "../../../dist/web/api/schemas.js";
import { commandList, commands, flagTable, metrics, routes, SHARED_FLAGS } from "./interfaces.mjs";
import { keyTable, mappingsAt, wrapperText } from "./keys.mjs";

const ROOTS = {
  configuration: configSchema,
  monitor: monitorSchema,
  mapping: fileMappingSchema,
  scenario: scenarioSchema,
  drugScenario: drugScenarioSchema,
  evaluation: templateSchema,
  codes: z.object(codeSetShape),
  ages: z.object(ageLimitsShape),
  doses: z.object(doseRulesShape),
  ...RESPONSES,
  ...{ checks, sharedAnalysis, testStates, monitorState, programme },
};

const PART = /<!-- generated (\w+) ?(\S*) -->\n[\s\S]*?<!-- end -->/g;

async function regenerated(page) {
  const parts = [...page.matchAll(PART)];
  const sections = parts
    .filter(([, kind]) => kind === "keys" || kind === "fields")
    .map(({ 2: address, index }) => {
      const [, heading] = [...page.slice(0, index).matchAll(/^##+ (.*)/gm)].at(-1);
      const anchor = heading
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-");
      return { address, anchor, link: `[${heading}](#${anchor})`, mappings: mappingsAt(ROOTS, address) };
    });
  const sectionAt = (wanted) => sections.find(({ address }) => address === wanted);
  const given = [];
  const writers = {
    keys: (address) => keyTable(sectionAt(address), sections, given, true),
    fields: (address) => keyTable(sectionAt(address), sections, given, false),
    flags: (set) => flagTable(SHARED_FLAGS[set]),
    routes: () => routes((answer) => sectionAt(answer)?.link ?? wrapperText(mappingsAt(ROOTS, answer)[0], sections)),
    ...{ commandList, commands, metrics },
  };
  const texts = [];
  for (const [, kind, argument] of parts) texts.push(await writers[kind](argument));
  return page.replace(PART, (part) => `${part.split("\n")[0]}\n\n${texts.shift()}\n\n<!-- end -->`);
}

for (const file of ["docs/configuration.md", "docs/commands.md"]) {
  const page = readFileSync(file, "utf8");
  const fresh = await regenerated(page);
  if (!process.argv.includes("--check")) writeFileSync(file, fresh);
  else if (fresh !== page) throw new Error(`${file} is stale; run \`npm run docs\``);
}
