import { createHash } from "node:crypto";
import { domainToASCII } from "node:url";
import { z } from "zod";
import { ALERT_KINDS, type AlertKind } from "./alert-kinds.js";
import { flag, identifier, integer, text } from "./values.js";

export const httpUrl = text.refine(
  (value) => URL.canParse(value) && /^https?:$/.test(new URL(value).protocol),
  "must be an http:// or https:// address",
);

export const proxyUrl = httpUrl.refine((value) => !/%(?![0-9a-f]{2})/i.test(value));

/** Without it the environment decides. */
const proxy = text
  .refine(
    (value) => value === "none" || proxyUrl.safeParse(value).success,
    "must be none, or an http:// or https:// address with any % in its password written %25",
  )
  .optional();

const LOOPBACK = ["localhost", "127.0.0.1", "[::1]"];

const channelShape = {
  name: identifier.optional(),
  monitors: z.array(text).min(1).optional(),
  kinds: z.array(z.enum(ALERT_KINDS)).min(1).optional(),
  standsOutOnly: flag.optional(),
  timeoutSeconds: integer(1, 30).default(10),
};

const address = text.refine(
  (value) => /^[^\s<>@,;"]+@[^\s<>@,;"]+$/.test(/^[^<>\r\n]*<(.*)>$/.exec(value)?.[1] ?? value),
  "must be one mail address, as in name@example.org",
);

const webhookSchema = z.strictObject({
  kind: z.literal("webhook"),
  url: httpUrl,
  format: z.enum(["json", "slack", "teams"]).default("json"),
  proxy,
  secret: text
    .refine((value) => value.length >= 16, "must be at least 16 characters long")
    .refine(
      (value) => !value.startsWith("whsec_") || z.base64().safeParse(value.slice("whsec_".length)).success,
      "must be base64 after whsec_",
    )
    .optional(),
  ...channelShape,
});

const oauth2Schema = z.strictObject({
  tokenUrl: text.refine((value) => {
    const url = URL.canParse(value) ? new URL(value) : undefined;
    return url?.protocol === "https:" || (url?.protocol === "http:" && LOOPBACK.includes(url.hostname));
  }, "must be an https:// address, since the client's secret is sent to it"),
  clientId: text,
  clientSecret: text,
  scope: text.default("https://outlook.office365.com/.default"),
  proxy,
});

const emailSchema = z.strictObject({
  kind: z.literal("email"),
  smtp: z
    .strictObject({
      host: text,
      port: integer(1, 65_535).optional(),
      tls: z.enum(["starttls", "implicit", "none"]).default("starttls"),
      ca: text.optional(),
      user: text.optional(),
      password: text.optional(),
      oauth2: oauth2Schema.optional(),
      ehloName: text
        .refine(
          (value) => /^(?=.{1,255}$)([a-z\d-]+(\.[a-z\d-]+)*|\[([\d.]+|IPv6:[\da-f:.]+)\])$/i.test(value),
          "must be a host name, as in casewatch.example.org, or an address in brackets",
        )
        .optional(),
      // RFC 5321, 4.5.3.2.6.
      acceptSeconds: integer(1, 3600).default(600),
    })
    .refine(({ user, password, oauth2 }) => oauth2 || !user === !password, "needs both user and password, or neither")
    .refine(({ user, password, oauth2 }) => !oauth2 || (user && !password), {
      path: ["oauth2"],
      message: "needs user, the mailbox that sends, and no password",
    })
    .refine(({ tls, password, oauth2 }) => !((password || oauth2) && tls === "none"), {
      path: ["tls"],
      message: "must not be none when there is a password or token to protect",
    }),
  from: address,
  to: z.preprocess((value) => (typeof value === "string" ? [value] : value), z.array(address).min(1).max(100)),
  ...channelShape,
});

type Named<T> = T & { readonly name: string };
export type WebhookConfig = Named<z.infer<typeof webhookSchema>>;
export type EmailConfig = Named<z.infer<typeof emailSchema>>;
export type OAuth2Config = z.infer<typeof oauth2Schema>;
export type ChannelConfig = WebhookConfig | EmailConfig;

/** The outbox knows a channel by its name, so that a corrected address still gets what is waiting. */
export const notifySchema: z.ZodType<ChannelConfig[]> = z
  .array(z.discriminatedUnion("kind", [webhookSchema, emailSchema]))
  .max(100)
  .transform((channels, context) => {
    const used = new Set<string>();
    return channels.map((channel, index) => {
      let name = channel.name ?? channel.kind;
      for (let n = 2; !channel.name && used.has(name); n++) name = `${channel.kind}-${n}`;
      if (used.has(name))
        context.addIssue({ code: "custom", path: [index, "name"], message: `"${name}" is used twice` });
      used.add(name);
      return { ...channel, name };
    });
  });

/** An address without its display name, in one spelling, so that the config's and a server's can be compared. */
export function mailbox(address: string): string {
  const bare = (/<(.*)>$/.exec(address)?.[1] ?? address).toLowerCase();
  return bare.replace(/(?<=@)[^@]*\P{ASCII}[^@]*$/u, (domain) => domainToASCII(domain) || domain);
}

/** Whom a channel sends to. A webhook's address may be a secret, so a digest stands for it. */
export function recipientsOf(channel: ChannelConfig): string[] {
  if (channel.kind === "email") return [...new Set(channel.to.map(mailbox))];
  const { origin, pathname, search } = new URL(channel.url);
  return [createHash("sha256").update(`${origin}${pathname}${search}`).digest("hex")];
}

/** Whether a channel takes an alert. In `monitors`, a trailing * stands for any ending. */
export function routes(channel: Pick<ChannelConfig, "monitors" | "kinds">, monitor: string, kind: AlertKind): boolean {
  return (
    (channel.kinds?.includes(kind) ?? true) &&
    (channel.monitors?.some((pattern) => matchesId(pattern, monitor)) ?? true)
  );
}

export function matchesId(pattern: string, id: string): boolean {
  return pattern.endsWith("*") ? id.startsWith(pattern.slice(0, -1)) : id === pattern;
}
