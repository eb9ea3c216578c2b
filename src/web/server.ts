import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import Fastify, { type FastifyError, type FastifyReply } from "fastify";
import { sql } from "kysely";
import { originOf } from "../config/http.js";
import { messageOf } from "../errors.js";
import { addApi } from "./api/routes.js";
import { addShares } from "./api/shares.js";
import { guard } from "./common/guard.js";
import type { Service } from "./common/service.js";
import { createMetrics, METRICS_CONTENT_TYPE } from "./metrics.js";
import { errorPage } from "./pages/frame.js";
import { addPages } from "./pages/routes.js";

export interface Server {
  readonly address: string;
  close(): Promise<void>;
}

const READY_WITHIN_MS = 2000;

async function isReady(service: Service): Promise<boolean> {
  if (service.unready()) return false;
  const answered = sql`select 1`.execute(service.db).then(
    () => true,
    () => false,
  );
  return Promise.race([answered, sleep(READY_WITHIN_MS, false, { ref: false })]);
}

function refuse(reply: FastifyReply, status: number, message: string): FastifyReply {
  reply.code(status);
  const forPerson = reply.request.headers.accept?.includes("text/html") && !reply.request.url.startsWith("/api/");
  return forPerson
    ? reply.type("text/html; charset=utf-8").send(errorPage(status, message))
    : reply.send({ error: message });
}

export async function startServer(service: Service): Promise<Server> {
  const app = Fastify({
    bodyLimit: 65_536,
    requestTimeout: 30_000,
    forceCloseConnections: true,
    routerOptions: { maxParamLength: 2000 },
  });
  guard(app, service);
  app.setNotFoundHandler((_request, reply) => refuse(reply, 404, "There is nothing at this address."));
  app.setErrorHandler((error: FastifyError, request, reply) => {
    if (error.statusCode && error.statusCode < 500) return refuse(reply, error.statusCode, error.message);
    service.log.error({ route: request.routeOptions.url, error: messageOf(error) }, "request failed");
    return refuse(reply, 500, "Something went wrong. The daemon's log says what.");
  });

  app.get("/healthz", async () => "ok\n");
  // Anyone may ask, so the reason is in the log and not here.
  app.get("/readyz", async (_request, reply) =>
    (await isReady(service)) ? "ready\n" : reply.code(503).send("not ready\n"),
  );
  const metrics = createMetrics(service);
  app.get("/metrics", async (request, reply) => {
    const gzipped = /\bgzip\b(?!\s*;\s*q=0(\.0*)?(,|$))/.test(request.headers["accept-encoding"] ?? "");
    if (gzipped) reply.header("content-encoding", "gzip");
    return reply.type(METRICS_CONTENT_TYPE).send(await metrics(gzipped));
  });
  addApi(app, service);
  addShares(app, service);
  addPages(app, service);

  const { host, port } = service.config().http;
  // So that the first scrape of a large configuration finds its snapshot.
  await metrics(false);
  try {
    await app.listen({ host, port });
  } catch (error) {
    throw new Error(
      `cannot listen on ${originOf(host, port)}: ${messageOf(error)}. Change http.port, or stop what is using it.`,
    );
  }
  return { address: originOf(host, (app.server.address() as AddressInfo).port), close: () => app.close() };
}
