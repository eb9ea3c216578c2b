import { z } from "zod";
import { VERSION } from "../../package.js";
import { RESPONSES } from "./schemas.js";

export interface Described {
  readonly path: string;
  readonly summary: string;
  readonly query?: readonly z.ZodObject[];
  /** With a body, the method is POST. */
  readonly body?: z.ZodType;
  readonly returns: keyof typeof RESPONSES | "csv" | "html";
  /** It has an ETag, and needs a token even where the rest is open. */
  readonly forHub?: boolean;
}

function jsonSchema(schema: z.ZodType, io: "input" | "output" = "output"): Record<string, unknown> {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io });
  return rest;
}

const json = (schema: object): object => ({ "application/json": { schema } });
const named = (name: string): object => json({ $ref: `#/components/schemas/${name}` });

function operation({ path, summary, query = [], body, returns, forHub }: Described): object {
  const inQuery = query.flatMap(({ shape }) =>
    Object.entries(shape).map(([name, schema]) => ({ name, in: "query", schema: jsonSchema(schema) })),
  );
  return {
    summary,
    security: forHub && [{ token: [] }],
    parameters: [
      ...(path.includes(":id") ? [{ name: "id", in: "path", required: true, schema: { type: "string" } }] : []),
      ...inQuery,
      ...(forHub ? [{ name: "If-None-Match", in: "header", schema: { type: "string" } }] : []),
    ],
    requestBody: body && { required: true, content: json(jsonSchema(body, "input")) },
    responses: {
      200: {
        description: summary,
        headers: forHub && { ETag: { schema: { type: "string" } } },
        content:
          returns === "csv" || returns === "html"
            ? { [`text/${returns}`]: { schema: { type: "string" } } }
            : named(returns),
      },
      304: forHub && { description: "It is the one that If-None-Match names." },
      default: { description: "A refusal or a failure.", content: named("Error") },
    },
  };
}

/** Made from the table that also serves the routes, so that the two cannot drift apart. */
export function openApiDocument(routes: readonly Described[]): object {
  return {
    openapi: "3.1.0",
    info: {
      title: "casewatch",
      version: VERSION,
      description: "A count that is masked, or a number that does not exist, is null. Later releases may add fields.",
      license: { name: "Apache-2.0", identifier: "Apache-2.0" },
    },
    security: [{ token: [] }, {}],
    paths: Object.fromEntries(
      routes.map((route) => [route.path.replace(":id", "{id}"), { [route.body ? "post" : "get"]: operation(route) }]),
    ),
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      schemas: Object.fromEntries(Object.entries(RESPONSES).map(([name, schema]) => [name, jsonSchema(schema)])),
    },
  };
}
