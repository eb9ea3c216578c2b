import type { IncomingHttpHeaders } from "node:http";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { HttpConfig } from "../../config/http.js";
import { type Identity, identify, isOpen } from "./access.js";
import { HttpError } from "./http-error.js";
import type { Service } from "./service.js";

const PUBLIC_ROUTES = ["/healthz", "/readyz"];
export const SHARES_ROUTE = "/api/shares/:id";
export const REQUESTS_A_MINUTE = 1200;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
} as const;

const identities = new WeakMap<FastifyRequest, Identity>();

export function identityOf(request: FastifyRequest): Identity {
  return identities.get(request) ?? { role: "reader" };
}

/**
 * Browsers send credentials with any site's form, so a change must show that it comes from our own pages. A program
 * sends neither header, and may use JSON only, which no other site's page can send without our consent.
 */
export function isOwnRequest({ publicUrl }: HttpConfig, headers: IncomingHttpHeaders): boolean {
  const { origin, host, "sec-fetch-site": site } = headers;
  if (site !== undefined) return site === "same-origin";
  if (origin === undefined) return /^application\/json\b/.test(headers["content-type"] ?? "");
  return URL.canParse(origin) && (new URL(origin).host === host || origin === (publicUrl && new URL(publicUrl).origin));
}

/** Sign-in, the rate limit and the cross-site check, for every route there is or will be. */
export function guard(app: FastifyInstance, service: Service): void {
  let minute = 0;
  let counts = new Map<string, number>();
  const withinRate = (who: string): boolean => {
    const now = Math.floor(Date.now() / 60_000);
    if (now !== minute) [minute, counts] = [now, new Map()];
    counts.set(who, (counts.get(who) ?? 0) + 1);
    return (counts.get(who) ?? 0) <= REQUESTS_A_MINUTE;
  };

  app.addHook("onRequest", async (request, reply) => {
    reply.headers(HEADERS);
    const route = request.routeOptions.url ?? "";
    if (PUBLIC_ROUTES.includes(route)) return;
    const { http } = service.config();
    const peer = request.socket.remoteAddress ?? "";
    const identity = identify(http, peer, request.headers);
    // Monitoring must go on whatever else its address is doing.
    if (
      !(identity && identity.role !== "hub" && route === "/metrics") &&
      !withinRate(`${peer} ${identity?.name ?? ""}`)
    ) {
      reply.header("retry-after", "60");
      throw new HttpError(429, `The limit is ${REQUESTS_A_MINUTE} requests a minute.`);
    }
    if (!identity && isOpen(http)) throw new HttpError(403, "Use localhost, or name this host in http.publicUrl.");
    if (!identity) {
      reply.header("www-authenticate", 'Basic realm="casewatch", charset="UTF-8"');
      throw new HttpError(401, "Sign in with your token as the password, or send it as a bearer token.");
    }
    // A share shows what masking hides from readers, and a hub is another organisation.
    if (identity.role === "hub" && route !== SHARES_ROUTE) throw new HttpError(403, "A hub's token reads shares only.");
    if (identity.role !== "hub" && route === SHARES_ROUTE)
      throw new HttpError(403, "Shares are served only to a token with role: hub.");
    if (!["GET", "HEAD"].includes(request.method) && !isOwnRequest(http, request.headers)) {
      throw new HttpError(403, "Changes are taken only from casewatch's own pages, or as JSON.");
    }
    identities.set(request, identity);
  });
}
