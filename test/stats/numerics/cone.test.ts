import { expect, test } from "vitest";
import { inCone, slackRows } from "../../../src/stats/numerics/cone.js";
import { Random } from "../../../src/stats/numerics/random.js";

test("one vector among very many decides what lies in their cone, and which constraints bind", () => {
  const random = new Random(1);
  const upward = Array.from({ length: 10_000 }, () => [random.normal(), random.normal(), 0.1 + random.uniform()]);
  // It is at a place that the first sample passes over.
  const withOneDown = upward.with(4321, [0, 0, -1]);
  expect([upward, withOneDown].map((vectors) => inCone(vectors, [1, 1, -1]))).toEqual([false, true]);
  expect([upward, withOneDown].map((rows) => slackRows(rows).size)).toEqual([10_000, 0]);
});
