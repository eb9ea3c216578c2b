import type { z } from "zod";

export interface Problem {
  readonly path: readonly PropertyKey[];
  readonly message: string;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  array: "a list, as in [a, b]",
  object: "a mapping of keys to values",
  record: "a mapping of keys to values",
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
};

/** Plain words for zod's findings. They never repeat a value, which may be a secret. */
export function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type":
      return issue.input === undefined ? "is required" : `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`;
    case "invalid_value":
      return `${issue.input === undefined ? "is required, and " : ""}must be ${issue.values.join(" or ")}`;
    case "invalid_union":
      if (issue.input === undefined) return "is required";
      return Array.isArray(issue.options) ? `must be ${issue.options.join(" or ")}` : undefined;
    case "too_small":
      if (issue.origin === "array") return `needs at least ${issue.minimum} ${issue.minimum === 1 ? "item" : "items"}`;
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}${unit(issue.origin)}`;
    case "too_big":
      if (issue.origin === "array") return `may have at most ${issue.maximum} items`;
      return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}${unit(issue.origin)}`;
    case "unrecognized_keys":
      return `unknown key${knownKeys(issue.inst)}`;
    default:
      return undefined;
  }
}

function unit(origin: string): string {
  return origin === "string" ? " characters long" : "";
}

/**
 * Keys that only casewatch writes, into the definitions that it stores and prints. They are read so that such a
 * definition can be run again, but they are offered to nobody. Each has the keys that a user writes in its place.
 */
export const INTERNAL_KEYS: ReadonlyMap<string, readonly string[]> = new Map([
  ["fromList", ["codeList"]],
  ["otherProducts", []],
]);

function knownKeys(schema: unknown): string {
  const shape = (schema as Partial<z.ZodObject> | undefined)?.shape;
  const keys = Object.keys(shape ?? {}).flatMap((key) => INTERNAL_KEYS.get(key) ?? key);
  return shape ? `; the keys here are ${keys.join(", ")}` : "";
}

/** One problem for each unknown key, and for a union the problems of the branch that the value came closest to. */
export function flattenIssues(issues: readonly z.core.$ZodIssue[], prefix: readonly PropertyKey[] = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...prefix, ...issue.path];
    if (issue.code === "unrecognized_keys") {
      // The keys that are known are listed once, with the first.
      return issue.keys.map((key, at) => ({ path: [...path, key], message: at === 0 ? issue.message : "unknown key" }));
    }
    if (issue.code === "invalid_key") return flattenIssues(issue.issues, path);
    if (issue.code !== "invalid_union" || issue.message !== "Invalid input") return [{ path, message: issue.message }];
    const branches = issue.errors.map((branch) => flattenIssues(branch, path));
    const deeper = branches.find((branch) => branch.some((problem) => problem.path.length > path.length));
    return deeper ?? [{ path, message: [...new Set(branches.flat().map(({ message }) => message))].join(", or ") }];
  });
}

export function pathText(path: readonly PropertyKey[]): string {
  return path
    .map((step, index) => (typeof step === "number" ? `[${step}]` : `${index ? "." : ""}${String(step)}`))
    .join("");
}
