import { isIP } from "node:net";
import { z } from "zod";
import { httpUrl } from "./notify.js";
import { integer, text, uniqueBy } from "./values.js";

const role = z.enum(["reader", "reviewer", "hub"]);
export type Role = z.infer<typeof role>;

const network = text.refine((value) => {
  const [address, bits = "0", extra] = value.split("/");
  const family = isIP(address);
  return family > 0 && extra === undefined && /^\d+$/.test(bits) && Number(bits) <= (family === 4 ? 32 : 128);
}, "must be an IP address or a range such as 192.0.2.0/24");

const header = text.pipe(
  z
    .string()
    .regex(/^[\w-]+$/, "must be the name of an HTTP header")
    .toLowerCase(),
);

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

export const httpSchema = z
  .strictObject({
    host: text.default("127.0.0.1"),
    port: integer(0, 65_535).default(9464),
    publicUrl: httpUrl.transform((url) => url.replace(/\/+$/, "")).optional(),
    tokens: z
      .array(
        z.strictObject({
          name: text.pipe(z.string().max(200)),
          token: text.refine((value) => /^\S{20,}$/.test(value), "must be at least 20 characters long, with no spaces"),
          role,
        }),
      )
      .max(1000)
      .superRefine(uniqueBy("name"))
      .refine((tokens) => new Set(tokens.map(({ token }) => token)).size === tokens.length, "two people share a token")
      .default([]),
    trustedProxy: z
      .strictObject({
        addresses: z.array(network).min(1).max(100),
        userHeader: header.default("x-forwarded-user"),
        reviewers: z.array(text).default([]),
      })
      .optional(),
  })
  .refine(({ host, tokens, trustedProxy }) => isLoopback(host) || tokens.length > 0 || trustedProxy, {
    path: ["host"],
    message: "is not a loopback address, so http needs tokens or a trustedProxy",
  });

export type HttpConfig = z.infer<typeof httpSchema>;

export function originOf(host: string, port: number): string {
  return `http://${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

/** Where links in alerts point. */
export function publicUrlOf({ publicUrl, host, port }: HttpConfig): string {
  return publicUrl ?? originOf(["0.0.0.0", "::"].includes(host) ? "localhost" : host, port);
}
