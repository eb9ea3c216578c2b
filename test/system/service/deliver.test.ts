import { sql } from "kysely";
import { expect, test } from "vitest";
import { actOnAlerts, listAudit } from "../../../src/store/alerts.js";
import { until, workspace } from "../../support/cli.js";
import { mailReceiver, webhookReceiver } from "../../support/receivers.js";
import { casesInLook, writtenMonitor } from "../../support/records.js";
import { surveillance } from "../../support/surveillance.js";

const onlySprt = (rest = {}) => writtenMonitor({ cusum: undefined }, rest);

async function signalled(config) {
  const site = await surveillance({ monitors: [onlySprt()], ...config });
  await site.import(casesInLook(1, 8, 2), 40);
  return site;
}

test("a mail says what happened in plain words, and markup in a title stays text", async () => {
  const inbox = await mailReceiver();
  const title = "<script>x</script>\r\nBcc: other@example.org";
  const site = await signalled({
    monitors: [onlySprt({ title })],
    notify: [inbox.channel],
    http: { publicUrl: "https://casewatch.example.org/" },
  });
  expect(await site.runOn(40)).toEqual([]);
  const [mail] = inbox.mails;
  expect([mail.recipients, mail.bcc]).toEqual([["safety@example.org"], undefined]);
  expect(mail.subject).toMatch(/^\[casewatch\] <script>x<\/script> +Bcc: other@example.org: SPRT signal$/);
  expect(mail.attachments.map(({ content }) => content.subarray(1, 4).toString())).toEqual(["PNG"]);
  expect(mail.html).toContain("&lt;script&gt;");
  expect(mail.html).not.toContain("<script>");
  for (const fact of [
    "statistic was 3.31, above its upper boundary of 2.77",
    "from 1970-01-01 to 1970-02-09, v:risk had 8 events, against 2.5 expected",
    "relative incidence is 12.00 (95% interval ",
    "not proof of cause",
    "https://casewatch.example.org/alerts/m:sprt-signal:1",
  ]) {
    expect(mail.text).toContain(fact);
    expect(mail.html).toContain(fact);
  }
});

test("alerts are routed by monitor and kind", async () => {
  const hooks = [await webhookReceiver(), await webhookReceiver()];
  const site = await signalled({
    monitors: [writtenMonitor({}, { id: "flu-1" }), writtenMonitor({}, { id: "mmr" })],
    notify: [
      { kind: "webhook", url: hooks[0].url, monitors: ["flu-*"] },
      { kind: "webhook", url: hooks[1].url, kinds: ["cusum-alarm"] },
    ],
  });
  await site.runOn(40);
  expect(
    hooks.map((hook) =>
      hook
        .accepted()
        .map(({ id }) => id)
        .sort(),
    ),
  ).toEqual([
    ["flu-1:cusum-alarm:1", "flu-1:sprt-signal:1"],
    ["flu-1:cusum-alarm:1", "mmr:cusum-alarm:1"],
  ]);
});

test("an outage or a redirect drops nothing, and a deferred recipient is retried alone", async () => {
  const [inbox, hook] = [await mailReceiver(), await webhookReceiver()];
  const site = await signalled({
    notify: [
      { ...inbox.channel, to: ["a@example.org", "Team B <b@example.org>"] },
      { kind: "webhook", url: hook.url },
    ],
  });
  [inbox.down, hook.answer] = [true, 302];
  expect(await site.runOn(40)).toHaveLength(2);
  [inbox.down, inbox.refuse, hook.answer] = [false, { "b@example.org": "450 try later" }, 200];
  expect(await site.runOn(40)).toEqual([expect.stringContaining('not yet delivered to "email"')]);
  inbox.refuse = {};
  expect(await site.runOn(40)).toEqual([]);
  await site.runOn(40);
  expect(inbox.mails.map(({ recipients }) => recipients)).toEqual([["a@example.org"], ["b@example.org"]]);
  expect(hook.requests.map(({ status }) => status)).toEqual([302, 200]);
});

test("mail is not sent in the clear, to an unknown certificate, or waited on for ever", async () => {
  const servers = [
    await mailReceiver({ disabledCommands: ["STARTTLS"] }),
    await mailReceiver(),
    await mailReceiver({ onConnect: () => {} }),
  ];
  const notify = servers.map(({ channel }) => ({
    ...channel,
    timeoutSeconds: 3,
    smtp: { ...channel.smtp, tls: undefined },
  }));
  const { code, stdout } = await (await workspace({ notify })).run("alerts", "test");
  expect([code, ...stdout.trim().split("\n")]).toEqual([
    1,
    expect.stringMatching(/STARTTLS/),
    expect.stringMatching(/certificate/),
    expect.stringMatching(/no answer within 3 s/),
  ]);
  expect(servers.flatMap(({ mails }) => mails)).toEqual([]);
});

test("reminders go on until someone acknowledges, and the audit log keeps who and why", async () => {
  const hook = await webhookReceiver();
  const site = await signalled({ notify: [{ kind: "webhook", url: hook.url }] });
  const hoursLater = async (hours) => {
    await sql`update casewatch.deliveries set delivered_at = delivered_at - make_interval(hours => ${hours})`.execute(
      site.db,
    );
    await site.runOn(40);
    return hook.requests.map(({ headers }) => headers["webhook-id"]);
  };
  await site.runOn(40);
  expect(await hoursLater(23)).toEqual(["m:sprt-signal:1"]);
  expect(await hoursLater(2)).toEqual(["m:sprt-signal:1", "m:sprt-signal:1:reminder:1"]);
  await site.user.ok("alerts", "ack", "m:sprt-signal:1", "--by", "on-call", "--note", "'; looking --");
  expect(await hoursLater(48)).toHaveLength(2);

  const close = (ids, note) => actOnAlerts(site.db, ids, { action: "closed", actor: "on-call", note });
  await expect(close(["m:sprt-signal:1"], " ")).rejects.toThrow(/needs a note/);
  await expect(close(["m:sprt-signal:1", "typo"], "done")).rejects.toThrow(/no alert "typo"/);
  await close(["m:sprt-signal:1"], "done");
  expect((await listAudit(site.db, "m:sprt-signal:1")).map(({ action, actor, note }) => [action, actor, note])).toEqual(
    [
      ["acknowledged", "on-call", "'; looking --"],
      ["closed", "on-call", "done"],
    ],
  );
  expect([
    (await site.user.json("alerts", "list")).alerts,
    (await site.user.json("alerts", "list", "--all")).alerts,
  ]).toMatchObject([[], [{ state: "closed" }]]);
  await expect(sql`delete from casewatch.audit`.execute(site.db)).rejects.toThrow(/append-only/);
});

test("a channel added later hears of the alerts still open", async () => {
  const hook = await webhookReceiver();
  const site = await signalled({});
  await site.runOn(40);
  await site.reconfigure({ notify: [{ kind: "webhook", url: hook.url }] });
  await site.runOn(40);
  expect(hook.accepted()).toMatchObject([{ id: "m:sprt-signal:1", reminder: 0 }]);
});

test("the daemon's catch-up goes as one digest, with small counts masked everywhere", async () => {
  const [inbox, hook] = [await mailReceiver(), await webhookReceiver()];
  const monitors = [
    writtenMonitor({ end: "1972-12-31", sprt: undefined, cusum: { relativeIncidence: 2, threshold: 1 } }),
  ];
  const user = await workspace({
    monitors,
    minCellCount: 100,
    notify: [inbox.channel, { kind: "webhook", url: hook.url }],
  });
  await user.import(Array.from({ length: 27 }, (_, i) => casesInLook(i + 1, 3, 0)).flat());
  const daemon = await user.daemon();
  await until(() => expect([inbox.mails.length, hook.accepted().length]).toEqual([1, 27]));
  expect(inbox.mails[0].subject).toContain("27 alerts");
  expect(inbox.mails[0].text.match(/\/alerts\/m:cusum-alarm:\d+/g)).toHaveLength(27);
  expect(inbox.mails[0].text).toContain("is masked");
  const hidden = { cases: null, events: null, targetEvents: null };
  expect(hook.accepted()[0].facts.look).toMatchObject({
    ...hidden,
    newEvents: null,
    soFar: { ...hidden, expectedEvents: null },
  });
  expect((await user.json("status")).monitors[0].looks[0]).toMatchObject(hidden);
  expect(Object.keys(await daemon.metrics()).filter((name) => name.includes("events{"))).toEqual([
    'late_events{monitor="m"}',
  ]);
});
