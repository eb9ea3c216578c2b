import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { z } from "zod";
import { httpSchema } from "../../../src/config/http.js";
import { RESPONSES } from "../../../src/web/api/schemas.js";
import { isOwnRequest, REQUESTS_A_MINUTE } from "../../../src/web/common/guard.js";
import { workspace } from "../../support/cli.js";
import { BUSY, MARKUP, TOKENS, tokens } from "../../support/site.js";

const ALERT = "m:sprt-signal:2";

async function busySite(changes = {}) {
  const user = await workspace({ ...BUSY.config, http: { port: 0, tokens }, ...changes });
  await user.import(BUSY.people);
  await user.ok("run", "--once");
  const daemon = await user.daemon();
  const ask = (path, { role = "reader", headers = {}, ...init } = {}) =>
    daemon.get(path, { redirect: "manual", ...init, headers: { authorization: `Bearer ${TOKENS[role]}`, ...headers } });
  return { ask, address: daemon.address };
}

test("every route in the OpenAPI description answers as described, and CSV cells stay text", async () => {
  const { ask } = await busySite();
  const { paths, components } = await (await ask("/api/openapi.json")).json();
  expect(Object.keys(paths)).toHaveLength(24);
  expect(components.schemas.Monitors).toMatchObject({ required: ["monitors"] });
  const sheets = {};
  for (const [template, { get, post }] of Object.entries(paths)) {
    // This site has no programme; test/cli/programme.test.ts holds that route to its schema.
    if (template === "/api/programmes/{id}") continue;
    // Nor a scan; scan.test.ts holds those routes to their schemas.
    if (template.startsWith("/api/scans/")) continue;
    // Nor does it share; site.test.ts holds that route to its schema.
    if (template === "/api/shares/{id}") continue;
    const path = template.replace(
      "{id}",
      { monitors: "m", alerts: ALERT, signals: "m", screens: "s" }[template.split("/")[2]],
    );
    const posting = {
      role: "reviewer",
      method: "POST",
      headers: { "content-type": "application/json" },
      body: '{"note": "seen"}',
    };
    const response = await ask(path, post && posting);
    expect([path, response.status]).toEqual([path, 200]);
    const name = (get ?? post).responses[200].content["application/json"]?.schema.$ref.split("/").pop();
    if (name) expect(z.safeParse(RESPONSES[name], await response.json()).error).toBeUndefined();
    else if (path.endsWith(".html")) expect(await response.text()).toMatch(/^<!doctype html>/);
    else sheets[path] = parse(await response.text(), { bom: true, columns: true });
  }
  expect(sheets["/api/monitors.csv"]).toMatchObject([{ title: `'${MARKUP}`, state: "signal" }]);
  expect(sheets["/api/signals.csv"]).toContainEqual(expect.objectContaining({ id: "m", title: `'${MARKUP}` }));
  expect(sheets["/api/screens/s/ranking.csv"][0].drug).toBe("'=f");
  expect(sheets["/api/monitors/m/looks.csv"].map(({ new_events }) => new_events)).toEqual(["4", "7", "4"]);
  expect(await (await ask(`/api/alerts/${ALERT}`)).json()).toMatchObject({
    state: "closed",
    audit: [{ action: "acknowledged", actor: "the reviewer" }, { action: "noted" }, { action: "closed" }],
    // All 11 cases are vaccinees, so the guarded refit has only their days after the dose, and too little to go on.
    review: { verdict: "less-certain", doubts: [], main: { targetEvents: 9 } },
  });
});

test("a reader, another site and a bad request change nothing", async () => {
  const { ask, address } = await busySite();
  const post = async (role, headers, body = "action=acknowledged") =>
    (
      await ask(`/alerts/${ALERT}`, {
        role,
        method: "POST",
        body,
        headers: { "content-type": "application/x-www-form-urlencoded", ...headers },
      })
    ).status;
  expect([
    await post("reader", { origin: address }),
    await post("reviewer", { origin: "https://elsewhere.example.net" }),
    await post("reviewer", {}),
    await post("reviewer", { origin: address }, "action=closed&note="),
    await post("reviewer", { origin: address }, `action=closed&note=${"x".repeat(70_000)}`),
    await post("reviewer", { origin: address }, `action=closed&note=${"x".repeat(2 ** 20)}`),
  ]).toEqual([403, 403, 403, 400, 400, 413]);
  expect(await (await ask(`/api/alerts/${ALERT}`)).json()).toMatchObject({ state: "open", audit: [] });
  expect(await post("reviewer", { origin: address })).toBe(303);

  const step = async (role, body, id = "m") => {
    const headers = { "content-type": "application/json" };
    return (await ask(`/api/signals/${id}/steps`, { role, method: "POST", headers, body: JSON.stringify(body) }))
      .status;
  };
  const note = "why";
  expect([
    await step("reader", { note, outcome: "validated" }),
    await step("reviewer", { outcome: "validated" }),
    await step("reviewer", { note, outcome: "confirmed" }),
    await step("reviewer", { note, due: "2025-02-30" }),
    await step("reviewer", { note }, "absent"),
    await step("reviewer", { note, by: "someone else", owner: "Bo" }),
  ]).toEqual([403, 400, 400, 400, 404, 200]);
  const { story } = await (await ask(`/api/signals/${ALERT}`)).json();
  expect(story.filter(({ entry }) => entry === "step")).toMatchObject([{ actor: "the reviewer", owner: "Bo" }]);

  const paths = [
    "/monitors/absent",
    "/alerts/absent",
    "/screens/s?run=9",
    "/api/absent",
    "/?page=0",
    "/?state=odd",
    "/alerts/a%00b",
  ];
  expect(await Promise.all(paths.map(async (path) => (await ask(path)).status))).toEqual([
    404, 404, 404, 404, 400, 400, 400,
  ]);
  const found = async (query) => (await (await ask(`/api/monitors?${query}`)).json()).monitors.length;
  expect([await found("q=QUOTES+v:risk"), await found("q=quotes+absent"), await found("state=watching")]).toEqual([
    1, 0, 0,
  ]);
});

test("a sibling site's request is not our own, whatever else it says", () => {
  const http = httpSchema.parse({ publicUrl: "https://casewatch.example.org" });
  const own = (headers) => isOwnRequest(http, { host: "inner:9464", "content-type": "application/json", ...headers });
  expect([
    own({ "sec-fetch-site": "same-site" }),
    own({ origin: "null" }),
    own({ origin: "https://casewatch.example.org" }),
    own({}),
  ]).toEqual([false, false, true, true]);
});

test("small counts are masked in the API, and too many requests are refused while metrics go on", async () => {
  const { ask } = await busySite({ minCellCount: 1000 });
  for (const path of ["/api/monitors", "/api/monitors/m", "/api/alerts", `/api/alerts/${ALERT}`, "/api/screens/s"]) {
    const body = await (await ask(path)).text();
    expect(body).toContain('"events":null');
    expect(body).not.toMatch(/"(cases|events|targetEvents|newEvents)":[1-9]/);
  }
  let status = 0;
  // Twice the limit, in case a new minute starts meanwhile.
  for (let sent = 0; sent < 2 * REQUESTS_A_MINUTE + 2 && status !== 429; sent++)
    status = (await ask("/absent", { method: "HEAD" })).status;
  expect([status, (await ask("/metrics")).status]).toEqual([429, 200]);
});
