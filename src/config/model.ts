import { z } from "zod";
import { MODELS, traitsOf } from "../stats/fit/models.js";
import { type Conflict, withModel } from "../stats/models/declaration.js";
import { SEMIPARAMETRIC } from "../stats/models/semiparametric.js";
import { standard } from "../stats/models/standard.js";
import { daysApart, withEvents } from "../stats/timeline/outcome.js";
import type { ModelChoice, Outcome, Study } from "../stats/timeline/study.js";
import { attributeName, flag } from "./values.js";

const named = <Kind extends string>(kind: Kind): z.ZodLiteral<Kind> => z.literal(kind).describe("The model's name.");

const semiparametric = z.strictObject({
  kind: named(SEMIPARAMETRIC),
  axis: z.enum(["age", "calendar"]).default("age").describe("The time along which the baseline is free to vary."),
});

/** A model's name, or a mapping with its name as `kind` and its options. */
export function modelSchema(outcome: z.ZodType<Outcome>): z.ZodType<ModelChoice> {
  const [first, ...rest] = MODELS.map(({ kind, options }) =>
    z.strictObject({ kind: named(kind), ...options({ outcome, attributeName, flag }) }),
  );
  return z
    .preprocess(
      (written) => (typeof written === "object" && written !== null ? written : { kind: written }),
      z.discriminatedUnion("kind", [first, semiparametric, ...rest]),
    )
    .default({ kind: standard.kind });
}

/** `model: semiparametric` is the standard model on a semiparametric baseline. */
export function separateBaseline<Parsed extends Study>(study: Parsed): Parsed {
  const axis = semiparametric.safeParse(study.model).data?.axis;
  return axis ? { ...study, ...withModel(study, standard, {}), semiparametric: axis } : study;
}

/** Fills in what the study leaves to its model. The guarded one counts first events, unless a washout or a clean window says that they recur. */
export function completeStudy<Parsed extends Study>(study: Parsed): Parsed {
  if (!MODELS.some(({ kind }) => kind === study.model?.kind) || !study.outcome) return study;
  const { firstEventsOnly, guarded, complete } = traitsOf(study);
  const usual = firstEventsOnly || (guarded && daysApart(study.outcome) === 0) ? "first" : "all";
  const counted = withEvents(study, study.outcome.events ?? usual);
  return { ...counted, ...complete?.(counted) };
}

/** A key whose written value the model would have to override. */
export function overriddenKey(study: Study): Conflict | undefined {
  const { name, firstEventsOnly } = traitsOf(study);
  if (!firstEventsOnly || study.outcome.events === "first") return undefined;
  return {
    key: "outcome.events",
    reason: `the ${name} model counts only first events; write first, or use model: guarded`,
  };
}
