import { expect, test } from "vitest";
import { Random } from "../../../src/stats/numerics/random.js";
import { currentFaults } from "../../../src/store/faults.js";
import { addCodes } from "../../../src/watch/definitions.js";
import { webhookReceiver } from "../../support/receivers.js";
import { defaultProgramme, type Person } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

/** Product v multiplies the rate by 6 for 10 days. Harmless w comes on the same day in this share of people. */
function cases(together: number): Person[] {
  const random = new Random(1, 0);
  return Array.from({ length: 400 }, () => {
    for (;;) {
      const [v, day] = [random.below(130), random.below(160)];
      const w = random.uniform() < together ? v : random.below(130);
      if (6 * random.uniform() < (day >= v && day < v + 10 ? 6 : 1))
        return { periods: [[0, 159]], doses: [v, { code: "w", start: w }], events: [day] };
    }
  });
}

const product = (name: string, codes = [name]) => ({ name, title: name.toUpperCase(), codes });
const programme = (exposures, rest = {}) => ({
  programmes: [
    defaultProgramme(
      { accumulate: "cumulative", every: "80 days", end: "1970-06-09" },
      { exposures, outcomes: defaultProgramme().outcomes.slice(0, 1), ...rest },
    ),
  ],
});
const [v, w] = [product("v"), product("w")];

async function watch(together: number, config: object) {
  const site = await surveillance(config);
  await site.import(cases(together), 160);
  const run = async (changes?: object) => {
    if (changes) await site.reconfigure(changes);
    expect(await site.runOn(160)).toEqual([]);
    return Object.fromEntries((await site.status()).monitors.map((monitor) => [monitor.id, monitor]));
  };
  return { ...site, run };
}

const because = (pattern: RegExp) => [{ cause: "other-products", text: expect.stringMatching(pattern) }];

test("adding the harmful product restates the harmless one's signal away, and removing it brings that back", async () => {
  const site = await watch(0.6, programme([w]));
  const alone = (await site.run())["p.w.e"];
  expect(alone.looks[1].sprt.decision).toBe("signal");

  const both = await site.run(programme([w, v]));
  expect(both["p.v.e"]).toMatchObject({ state: "signal", restated: null });
  expect(both["p.w.e"]).toMatchObject({ looks: alone.looks, restated: { reasons: because(/now allows.*\(v\)/) } });
  expect(both["p.w.e"].restated.looks[1].sprt.decision).not.toBe("signal");
  expect(await site.alertIds()).toContainEqual(expect.stringMatching(/^p.w.e:restated-decision:sprt-signal-to/));

  // Their order is nothing to them.
  const ordered = await site.run(programme([v, w]));
  expect([ordered["p.v.e"].restated, ordered["p.w.e"].restated]).toEqual([null, both["p.w.e"].restated]);

  const apart = await site.run(programme([v, w], { adjustForOtherProducts: false }));
  expect(apart["p.w.e"].restated).toBeNull();
  expect(apart["p.v.e"].restated.reasons).toEqual(because(/no longer allows.*\(w\)/));
});

test("a mistyped code faults its own product alone, and adding the right one restates the others", async () => {
  const site = await watch(0.6, programme([v, product("w", ["ww"])]));
  await site.run();
  expect((await currentFaults(site.db)).map(({ monitor }) => monitor)).toEqual(["p.w.e"]);

  const mended = programme([v, product("w", ["ww", "w"])]);
  await expect(site.reconfigure(mended)).rejects.toThrow(/^monitor "p.w.e"[^\n]*add-code`\.\nA sequential/);
  await site.user.ok("add-code", "p.w.e", "w", "--note", "mistyped");
  await expect(addCodes(site.db, site.runtime.config.monitors[0], ["w"], { actor: "a", note: "n" })).rejects.toThrow(
    /adds no code/,
  );
  const after = await site.run(mended);
  expect(after["p.w.e"].restated.reasons[0]).toMatchObject({ cause: "added-code" });
  expect(after["p.v.e"].restated.reasons).toEqual(because(/codes or doses.*\(w\)/));
});

test("products that are always given together both signal, and the digest, the replay and the page say why", async () => {
  const hook = await webhookReceiver();
  const notify = [{ kind: "webhook", url: hook.url, kinds: ["programme-digest"] }];
  const site = await watch(1, { ...programme([v, w]), notify });
  expect(Object.values(await site.run())).toMatchObject([
    { state: "signal", looks: { 1: { inseparableFrom: ["w"] } } },
    { state: "signal", looks: { 1: { inseparableFrom: ["v"] } } },
  ]);
  const replayed = await site.user.ok("replay", "p", "--source", "stored", "--as-of", "1970-06-10");
  expect(replayed).toMatch(/p\.v\.e .* W *\np\.w\.e .* V *\n/);
  const page = await (await (await site.user.daemon()).get("/programmes/p")).text();
  for (const text of [hook.accepted()[0].text, replayed, page]) {
    for (const other of ["V", "W"]) expect(text.replace(/\s+/g, " ")).toContain(`cannot be told apart from ${other}`);
  }
});
