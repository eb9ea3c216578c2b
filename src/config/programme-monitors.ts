/** Writes out the monitor of each cell of a programme, as a user would have written it. */
import { formatDay } from "../stats/day.js";
import { type AgeLimits, ageText } from "../stats/timeline/ages.js";
import { shareRows } from "../stats/timeline/other-products.js";
import { doseNumbers } from "./definitions.js";
import { dosesOnly, parseProduct } from "./other-products.js";
import type { Subgroup, WrittenProgramme } from "./programme-keys.js";
import type { Season } from "./seasons.js";

const DEFAULT_WINDOW = "risk";

/** A product, an outcome or a subgroup. */
export interface Heading {
  readonly name: string;
  readonly title: string;
}

/** A cell's indexes in the programme's lists of products, outcomes and subgroups, and its season. */
export interface Place {
  readonly exposure: number;
  readonly outcome: number;
  readonly subgroup: number;
  readonly season?: Season;
}

export const headingOf = (part: { readonly name: string; readonly title?: string }): Heading => ({
  name: part.name,
  title: part.title ?? part.name,
});

/** A subgroup, a season, or the two joined. */
export function rowHeadingOf({ subgroups }: WrittenProgramme, { subgroup, season }: Place): Heading | undefined {
  const own = subgroups && headingOf(subgroups[subgroup]);
  if (!season) return own;
  return own
    ? { name: `${own.name}.${season.year}`, title: `${own.title}, ${season.title}` }
    : { name: `${season.year}`, title: season.title };
}

/** The people who meet both the programme's limits and the subgroup's, as a study would have them written. */
function narrowed(
  shared: WrittenProgramme["study"]["observation"],
  subgroup: Subgroup | undefined,
): object | undefined {
  if (!shared && !subgroup) return undefined;
  const where = { ...shared?.where };
  for (const [attribute, values] of Object.entries(subgroup?.where ?? {}))
    where[attribute] = values.filter((value) => shared?.where?.[attribute]?.includes(value) ?? true);
  const both = (key: keyof AgeLimits): number | undefined => {
    const given = [shared?.[key], subgroup?.[key]].filter((value) => value !== undefined);
    return given.length > 0 ? (key.startsWith("min") ? Math.max : Math.min)(...given) : undefined;
  };
  const inWords = (key: keyof AgeLimits): string | undefined => {
    const months = both(key);
    return months === undefined ? undefined : ageText(key, months).replace(",", "");
  };
  return {
    ...{ ...shared, minAgeMonths: undefined, maxAgeMonths: undefined },
    where: Object.keys(where).length > 0 ? where : undefined,
    ...{ minAgeDays: both("minAgeDays"), maxAgeDays: both("maxAgeDays") },
    ...{ minAge: inWords("minAgeMonths"), maxAge: inWords("maxAgeMonths") },
  };
}

/** A product's keys in a subgroup, which keeps those of its doses that the subgroup names. */
function productIn({ exposures, subgroups }: WrittenProgramme, place: Place): WrittenProgramme["exposures"][number] {
  const [product, wanted] = [exposures[place.exposure], subgroups?.[place.subgroup].doses];
  if (!wanted) return product;
  const [own, except] = [product.doses, product.exceptDoses].map((written) => doseNumbers.safeParse(written).data);
  const doses = wanted.filter((dose) => (own?.includes(dose) ?? true) && !except?.includes(dose));
  return { ...product, doses, exceptDoses: undefined };
}

/** Left as control time, one dose's effect would hide another's, or pass for it where their windows overlap. */
export function otherDosesOf(programme: WrittenProgramme, place: Place): object[] {
  const { name, title: _title, surveillance: _surveillance, doses, exceptDoses, ...keys } = productIn(programme, place);
  if (doses === undefined && exceptDoses === undefined) return [];
  const others = { name: `${name} (other doses)`, ...dosesOnly(keys), doses: exceptDoses, exceptDoses: doses };
  return [JSON.parse(JSON.stringify(others))];
}

/**
 * For each product, the others that its monitors allow for. One that shares rows with it is left out, since allowing
 * for a product's own doses would hide their effect. So is one that the study lists itself, or whose own monitors fail.
 */
export function otherProductsOf({ exposures, study }: WrittenProgramme): object[][] {
  const products = exposures.map(({ title: _title, surveillance: _surveillance, ...keys }) => {
    const written = JSON.parse(JSON.stringify(dosesOnly(keys)));
    return { written, doses: parseProduct(written).data };
  });
  const unlisted = products.filter(({ written }) => study.exposures.every(({ name }) => name !== written.name));
  return products.map(({ doses: own }) =>
    unlisted.flatMap(({ written, doses }) => (own && doses && !shareRows(own, doses) ? written : [])),
  );
}

/** The window that is tested: the one that `target` names, or else the outcome's only one, or else the default. */
export function targetWindowOf(target: unknown, windows: unknown): string {
  const only = Array.isArray(windows) && windows.length === 1 ? windows[0]?.name : undefined;
  return String(target ?? only ?? DEFAULT_WINDOW);
}

/** The monitor as a user would write it, but for the other products. */
export function definitionAt(programme: WrittenProgramme, place: Place): object {
  const { name: product, title: productTitle, surveillance: ofProduct, ...doses } = productIn(programme, place);
  const {
    name,
    title: outcomeTitle,
    surveillance: ofOutcome,
    windows,
    comparison = doses.comparison,
    ...outcome
  } = programme.outcomes[place.outcome];
  const [subgroup, row] = [programme.subgroups?.[place.subgroup], rowHeadingOf(programme, place)];
  const dates = place.season && { start: formatDay(place.season.start), end: formatDay(place.season.end) };
  const surveillance: Record<string, unknown> = { ...programme.surveillance, ...ofProduct, ...ofOutcome, ...dates };
  const window = targetWindowOf(surveillance.target, windows);
  const { exposures, observation, ...shared } = programme.study;
  const definition = {
    id: [programme.id, product, name, ...(row ? [row.name] : [])].join("."),
    title: `${productTitle ?? product} and ${outcomeTitle ?? name}${row ? ` (${row.title})` : ""}`.slice(0, 200),
    source: programme.source,
    study: {
      ...shared,
      outcome,
      observation: narrowed(observation, subgroup),
      exposures: [
        { name: product, ...doses, windows, comparison },
        ...exposures.filter((other) => other.name !== product),
      ],
    },
    surveillance: { ...surveillance, target: `${product}${window.startsWith("#") ? "" : ":"}${window}` },
    negativeControls: programme.negativeControls,
  };
  // As it will be stored, with no undefined key.
  return JSON.parse(JSON.stringify(definition));
}
