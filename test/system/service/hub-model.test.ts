import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { replayLooks } from "../../../src/stats/looks/replay.js";
import { Random } from "../../../src/stats/numerics/random.js";
import { actOnAlerts, listAlerts } from "../../../src/store/alerts.js";
import { currentFaults } from "../../../src/store/faults.js";
import { importRecords } from "../../../src/store/import/import-records.js";
import { undoImport } from "../../../src/store/import/undo.js";
import { readOverview } from "../../../src/store/overview.js";
import { servedShare } from "../../../src/watch/shares/offer.js";
import { testSite } from "../../support/network.js";
import { casesInLook, feed, monitorOf, type Person, recordsOf, writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

const SEEDS = Array.from({ length: 3 * Number(process.env.FUZZ ?? 1) }, (_, i) => i + 1);
const TESTS = { accumulate: "cumulative", cusum: undefined };
const ACTIONS = ["feed", "feed", "feed", "late", "undo", "undo", "key", "list", "site clock", "hub clock", "doses"];
const YEAR_MS = 365 * 86_400_000;

interface Held {
  people: Person[];
  looks: number;
}
const NOTHING: Held = { people: [], looks: 0 };

/** A site with a store of its own, which shares exactly, so that the hub can be held to a replay of the records. */
async function siteOf(name: string, lastLook: number) {
  const end = new Date((40 * lastLook - 1) * 86_400_000).toISOString().slice(0, 10);
  const sharing = (key: string) => ({
    ...{ site: name, key, monitors: ["m"], release: "automatic" },
    ...{ minCellCount: 0, withholdBelow: 0 },
  });
  const { key, publicKey } = testSite(name);
  const own = await surveillance({ sharing: sharing(key), monitors: [writtenMonitor({ ...TESTS, end })] });
  const imports: Held[] = [];
  return {
    ...{ ...own, name, lastLook, sharing, imports, publicKey },
    listed: true,
    /** What the hub was last given. */
    shared: NOTHING,
    async load(mode: string, rows: Person[], after: Held) {
      const options = { mode, today: 10_000, extractedThrough: 40 * after.looks - 1 };
      await importRecords(own.runtime.store, options, async (sink) => feed(sink, rows) && {});
      imports.push(after);
    },
  };
}

async function withClockOff(ms: number, work: () => Promise<unknown>) {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms, shouldAdvanceTime: true });
  await work().finally(() => vi.useRealTimers());
}

test.each(SEEDS)(
  "seed %i: a hub stands as a replay of its sites' records, and alerts only what is so",
  { timeout: 240_000 },
  async (seed) => {
    const random = new Random(seed, 28);
    const sites = [await siteOf("north", 50), await siteOf("south", 2)];
    const sources = () => {
      const listed = sites.filter((site) => site.listed).map(({ name, publicKey }) => ({ name, publicKey, path: "." }));
      return { net: { kind: "sites", waitDays: 0, sites: listed } };
    };
    const hub = await surveillance({ sources: sources(), monitors: [writtenMonitor(TESTS, { source: "net" })] });
    let [due, taken, decision, told] = [1, 0, "continue", 0];
    const answers = new Random(seed, 29);
    let answered = [];

    // Every kind of step comes once, in a seeded order, after each site's first feed.
    const order = ACTIONS.map((action) => [random.uniform(), action] as const).sort(([a], [b]) => a - b);
    for (const [step, action] of ["feed", "feed", ...order.map(([, each]) => each)].entries()) {
      const site = sites[step < 2 ? step : action === "list" ? 1 : random.below(2)];
      const where = `step ${step} (${action} at ${site.name})`;
      const { people, looks } = site.imports.at(-1) ?? NOTHING;
      const batch = (look: number) =>
        casesInLook(look, random.below(2) ? 4 + random.below(4) : 1, 3 + random.below(4), `${site.name}${step}-`);
      if (action === "undo") {
        const undone = await undoImport(site.runtime.store, { actor: "tester", note: "" }).catch((error) => {
          if (!/kept only until|no import/i.test(error.message)) throw error;
        });
        if (undone) site.imports.pop();
      } else if (action === "key") {
        const { key, publicKey } = testSite(site.name);
        site.publicKey = publicKey;
        await site.reconfigure({ sharing: site.sharing(key) });
      } else if (action === "list") site.listed = false;
      else if (action === "doses" && looks > 0) {
        const undosed = people.map((person) => ({ ...person, doses: [] }));
        await site.load("replace", undosed, { people: undosed, looks });
      } else {
        const through = action === "late" && looks > 0 ? looks : looks + 1;
        const rows = batch(through > looks ? through : 1 + random.below(looks));
        await site.load("add", rows, { people: [...people, ...rows], looks: through });
        due = Math.max(due, through);
      }
      const today = 40 * due;
      if (action === "site clock") await withClockOff(random.below(2) ? YEAR_MS : -YEAR_MS, () => site.runOn(today));
      expect(await site.runOn(today), where).toEqual([]);
      const offer = await servedShare(site.db, site.runtime.config, "m");
      if (site.listed && offer) {
        writeFileSync(join(hub.user.folder, `${site.name}-${step}.json`), offer.document);
        const held = site.imports.at(-1) ?? NOTHING;
        site.shared = { ...held, looks: Math.min(held.looks, site.lastLook) };
      }
      await hub.reconfigure({ sources: sources() });
      if (action === "hub clock") await withClockOff(random.below(2) ? YEAR_MS : -YEAR_MS, () => hub.runOn(today));
      expect(await hub.runOn(today), where).toEqual([]);

      taken = Math.max(taken, ...sites.map(({ shared }) => shared.looks));
      const cases = sites.flatMap(({ shared }) =>
        shared.people.filter(({ periods }) => periods[0][0] < 40 * shared.looks),
      );
      const truth = replayLooks(monitorOf(TESTS), recordsOf(cases), taken).at(-1);
      const [{ latest }] = (await readOverview(hub.db, hub.runtime.config, today)).overviews;
      expect(latest, where).toMatchObject({
        look: taken,
        soFar: { events: cases.length },
        sprt: { decision: truth.sprt.decision, statistic: expect.closeTo(truth.sprt.statistic, 5) },
      });

      const alerts = await listAlerts(hub.db, {});
      const findings = alerts.slice(told).flatMap(({ kind, facts }) => facts.restated ?? kind.split("sprt-").slice(1));
      expect(findings, where).toEqual(decision === truth.sprt.decision ? [] : [truth.sprt.decision]);
      [decision, told] = [truth.sprt.decision, alerts.length];
      const faults = await currentFaults(hub.db);
      const open = faults.map(({ facts }) => facts);
      const sitesWith = (fault: string) =>
        [...new Set(open.flatMap((facts) => (facts.fault === fault ? facts.site : [])))].sort();
      const named = (holds) => sites.filter((each) => each.listed && holds(each)).map(({ name }) => name);
      expect([...sitesWith("share-refused"), ...sitesWith("stray-file")], where).toEqual([]);
      expect(sitesWith("site-late"), where).toEqual(
        named(({ shared, lastLook }) => shared.looks < Math.min(due, lastLook)),
      );
      const isBlind = ({ shared }) => shared.looks > 0 && shared.people.every(({ doses }) => doses.length === 0);
      expect(sitesWith("site-fault"), where).toEqual(named(isBlind));

      // A site's fault has an open alert, unless that was answered and the site has had the fault ever since.
      const keyOf = ({ fault, facts }) => `${fault} ${facts.site} ${facts.siteFault}`;
      answered = answered.filter((key) => faults.some((fault) => keyOf(fault) === key));
      for (const fault of faults) {
        expect(fault.state !== "open", `${where} ${keyOf(fault)}`).toBe(answered.includes(keyOf(fault)));
        if (fault.state !== "open" || answers.below(2) === 0) continue;
        await actOnAlerts(hub.db, [fault.alert], { action: "acknowledged", actor: "tester", note: "" });
        answered.push(keyOf(fault));
      }
    }
  },
);
