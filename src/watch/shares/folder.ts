/** Reads one site's shares out of a path, which other sites may write to as well. */
import { readdir, stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { readTextFile } from "../../config/read-text-file.js";
import type { SiteConfig, SitesSource } from "../../config/sharing.js";
import { InputError } from "../../errors.js";
import { plural } from "../../results/words/numbers.js";
import { isAhead, Refusal, readShare } from "./read-share.js";
import type { Share } from "./share.js";

const MAX_FILES = 5000;

export interface Folder {
  /** By monitor. A share holds every look, so the earlier ones are only history. */
  readonly newest: Map<string, { readonly share: Share; readonly name: string }>;
  /** Of the site's files that are refused. */
  refusal?: string;
  /** Of the files that belong to none of the sites who have the folder in common. */
  stray?: string;
}

async function filesAt(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const names = (await readdir(path)).filter((name) => /^[^.].*\.json$/i.test(name)).sort();
  if (names.length > MAX_FILES) throw new Error(`it holds more than ${MAX_FILES} shares; remove the old ones`);
  return names.map((name) => join(path, name));
}

/** Whose file it is, by the site that it names even if it is cut short, or else by its own name. */
function ownerOf(name: string, text: string, sites: readonly string[]): string | undefined {
  const named = /"site"\s*:\s*"([^"]{1,200})"/.exec(text)?.[1];
  if (named !== undefined) return sites.find((site) => site === named);
  const words = (each: string): string => `-${each.toLowerCase().replace(/[^a-z\d]+/g, "-")}-`;
  return sites.filter((site) => words(name).includes(words(site))).sort((a, b) => b.length - a.length)[0];
}

/** A date in the future says nothing of a share's place among the others, so there the looks decide. */
function isLater(share: Share, other: Share): boolean {
  const [date, otherDate] = [share, other].map(({ madeAt }) => new Date(madeAt));
  if (isAhead(date) === isAhead(otherDate)) return date > otherDate;
  return isAhead(date) ? share.looks.length > other.looks.length : share.looks.length >= other.looks.length;
}

interface Bad {
  readonly name: string;
  readonly reason: string;
}

/** It changes with each further file, so that an answer about the first hides no other. */
function reasonOf([first, ...others]: readonly Bad[]): string | undefined {
  const names = others.map(({ name }) => name).join(", ");
  const more = others.length > 0 ? `. Refused besides, ${plural(others.length, "file")}: ${names}` : "";
  return first && new Refusal(first.reason.slice(0, 800) + more).message;
}

/** `known` has every site that the hub has ever listed. `takes` may refuse a share of this site's, or pass it over. */
export async function readFolder(
  site: SiteConfig,
  { sites }: SitesSource,
  known: ReadonlySet<string>,
  takes: (share: Share) => boolean,
): Promise<Folder> {
  const newest: Folder["newest"] = new Map();
  const [refused, strays]: [Bad[], Bad[]] = [[], []];
  const isAlone = sites.every((other) => other === site || other.path !== site.path);
  // The files of a site that has left, or whose shares now come another way, may stay where they are.
  const owners = [...sites.map(({ name }) => name), ...known];
  for (const file of await filesAt(site.path as string)) {
    const name = basename(file);
    let text = "";
    try {
      text = await readTextFile(file);
      const share = readShare(text);
      if (share.site !== site.name)
        throw new Refusal(`it is of site "${share.site}", which is not listed with this path`);
      const other = newest.get(share.monitor)?.share;
      if (takes(share) && (!other || isLater(share, other))) newest.set(share.monitor, { share, name });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const owner = (file !== site.path && ownerOf(name, text, owners)) || (isAlone && site.name);
      const reason = error instanceof Refusal ? `${name}: ${error.message}` : error.message.replace(file, name);
      if (!owner) strays.push({ name, reason });
      else if (owner === site.name) refused.push({ name, reason });
    }
  }
  return { newest, refusal: reasonOf(refused), stray: reasonOf(strays) };
}
