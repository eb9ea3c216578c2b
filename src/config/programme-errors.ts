/** A programme's errors are found in its monitors, which nobody wrote, so each is traced to the key that caused it. */
import type { Problem } from "./issues.js";
import type { WrittenProgramme } from "./programme-keys.js";
import { type Place, targetWindowOf } from "./programme-monitors.js";

export function traceBack(programme: WrittenProgramme, place: Place, { path, message }: Problem): Problem {
  const [top, key, ...rest] = path;
  const [product, outcome] = [
    ["exposures", place.exposure],
    ["outcomes", place.outcome],
  ];
  const subgroup = programme.subgroups?.[place.subgroup];
  if (top === "id")
    return { path: ["id"], message: `with the names of each product, outcome and subgroup, ${message}` };
  if (top === "otherProducts") return { path: ["adjustForOtherProducts"], message };
  if (top === "study" && key === "outcome") return { path: [...outcome, ...rest], message };
  if (top === "study" && key === "exposures" && typeof rest[0] === "number") {
    const [index, ...inner] = rest;
    if (index === 0 && inner[0] === "doses" && subgroup?.doses)
      return {
        path: ["subgroups", place.subgroup, "doses"],
        message: `names no dose that ${programme.exposures[place.exposure].name} has`,
      };
    const isOutcomes =
      inner[0] === "windows" || (inner[0] === "comparison" && "comparison" in programme.outcomes[place.outcome]);
    if (index === 0) return { path: [...(isOutcomes ? outcome : product), ...inner], message };
    const others = programme.study.exposures;
    const other = others.filter(({ name }) => name !== programme.exposures[place.exposure].name)[index - 1];
    return { path: ["study", "exposures", others.indexOf(other), ...inner], message };
  }
  if (top === "study" && key === "observation" && subgroup && message.startsWith("is below"))
    return { path: ["subgroups", place.subgroup], message: "has no age that study.observation allows" };
  if (top === "study" && key === "observation" && subgroup && Object.hasOwn(subgroup, rest[0] ?? "")) {
    const isEmpty = rest[0] === "where" && rest.length === 2;
    return {
      path: ["subgroups", place.subgroup, ...rest],
      message: isEmpty ? "has no value that study.observation.where allows" : message,
    };
  }
  if (top === "negativeControls" && message.startsWith("shares a code")) {
    const { name } = programme.outcomes[place.outcome];
    return { path, message: message.replace("the outcome", `the outcome "${name}"`) };
  }
  if (top !== "surveillance" || key === undefined) return { path, message };
  if (Object.hasOwn(programme.outcomes[place.outcome].surveillance, key))
    return { path: [...outcome, ...path], message };
  if (Object.hasOwn(programme.exposures[place.exposure].surveillance, key))
    return { path: [...product, ...path], message };
  if (key !== "target") return { path, message };
  const window = targetWindowOf(programme.surveillance.target, programme.outcomes[place.outcome].windows);
  // The target may have been written as a monitor's is, with a product's name.
  const named = programme.exposures.find(({ name }) => [":", "#"].some((mark) => window.startsWith(name + mark)));
  if (named) {
    const alone = window.slice(named.name.length).replace(/^:/, "");
    return { path, message: `is the same for every product, so leave out the product's name: "${alone}"` };
  }
  return {
    path: [...outcome, "windows"],
    message: `must give the target, "${window}" (surveillance.target names a window): ${message}`,
  };
}
