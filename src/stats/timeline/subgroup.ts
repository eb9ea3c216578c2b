import { InputError } from "../../errors.js";
import { type Records, UNKNOWN_PERSON } from "./records.js";
import type { ObservationLimits } from "./study.js";

/** Whether a person has the attribute values that `where` asks for. Unknown people pass, to be counted as unknown. */
export function subgroupTest(records: Records, { where = {} }: ObservationLimits): (person: number) => boolean {
  // Attributes come with persons, so an extract with no case has none.
  if (records.periods.start.length === 0) return () => true;
  const columns = Object.entries(where).map(([name, wanted]) => {
    const attribute = records.attributes.get(name);
    if (attribute) return { index: attribute.index, isWanted: attribute.values.map((value) => wanted.includes(value)) };
    const known = [...records.attributes.keys()].join(", ") || "none";
    throw new InputError(
      `observation.where has "${name}", but the persons have no such attribute (they have: ${known})`,
    );
  });
  if (columns.length === 0) return () => true;
  return (person) =>
    records.birth[person] === UNKNOWN_PERSON || columns.every(({ index, isWanted }) => isWanted[index[person]]);
}
