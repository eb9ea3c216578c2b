import { InputError } from "../../../errors.js";
import { type DataFile, type Folder, headOf, type Member, onDisk } from "./data-file.js";
import { isNamedAfter, type Neighbour, withNeighbours } from "./neighbours.js";
import {
  DOCUMENT,
  PARQUET,
  sheetsOf,
  stemOf,
  TEXT_OR_WORKBOOK,
  tableKey,
  tableOf,
  unzipped,
  WORKBOOK,
  ZIP,
} from "./open-table.js";
import { refuseByEnding, withoutOtherEnding } from "./other-formats.js";
import { joinParts, NOT_DATA, type Part } from "./parts.js";
import { nameKey, type Table } from "./table.js";
import { type TextSettings, textHeadOf } from "./text.js";

const MAX_WRAPPERS = 8;
const MAX_LISTED = 20;
const README = /^readme\b/i;
/** What follows the table's name in events_2, events-part-002, events_2024_01 and events_2_of_3, but not events (2). */
const PART_NUMBER = /^[-_. ]*(?:(?:part|chunk)[-_. ]*)?\d+(?:(?:[-_. ]|[-_. ]?(?:of|q)[-_. ]?)\d+)*$/i;

/** Of files with one name, such as events.csv beside the events.dta it was made from, the lowest is read. */
const RANK = { text: 0, packed: 1, folder: 2, unreadable: 3 } as const;

interface Entry {
  /** A file's name or a sheet's title. */
  readonly label: string;
  readonly rank: number;
  open(): Promise<Table>;
}

function listed(entries: readonly Entry[]): string {
  const labels = entries.slice(0, MAX_LISTED).map(({ label }) => label);
  return labels.join(", ") + (entries.length > MAX_LISTED ? ` and ${entries.length - MAX_LISTED} more` : "");
}

function isPartOf(key: string, label: string): boolean {
  const stem = stemOf(label);
  if (!nameKey(stem).startsWith(key)) return false;
  let at = 0;
  while (at < stem.length && nameKey(stem.slice(0, at)) !== key) at++;
  // table12 is no part of table1.
  return PART_NUMBER.test(stem.slice(at)) && !/^\d\d$/.test(stem.slice(at - 1, at + 1));
}

/** The tables of a folder, a zip archive or a workbook, by name. */
export class Catalog {
  private readonly takenBy = new Map<Entry, string>();
  private readonly accountedFor = new Set<string>();

  constructor(
    readonly path: string,
    private readonly entries: readonly Entry[],
    /** The entries, and any other file that might hold records. */
    private readonly neighbours: readonly Neighbour[],
    private readonly note: (text: string) => void,
  ) {}

  has(name: string): boolean {
    return this.matches(name).length > 0;
  }

  async get(name: string): Promise<Table> {
    const chosen = this.chosen(name);
    if (chosen.length === 0) {
      // A database file may well hold the table, and opening it names its format.
      if (this.entries.every(({ label, rank }) => rank >= RANK.folder || README.test(label))) {
        await this.entries.find(({ rank }) => rank === RANK.unreadable)?.open();
      }
      throw new InputError(
        `${this.path}: no file or sheet for the table ${name} (found: ${listed(this.entries) || "none"}); ` +
          `put a table that comes in several files in a folder named ${name}; ` +
          "for other names or one line per event, give --mapping",
      );
    }
    for (const entry of chosen) {
      const other = this.takenBy.get(entry) ?? name;
      if (tableKey(other) !== tableKey(name)) {
        throw new InputError(
          `${this.path}: ${entry.label} is named as a part of ${other} and of ${name}; ` +
            "rename it, or give the files' names with their endings in the mapping",
        );
      }
      this.takenBy.set(entry, name);
    }
    const parts: Part[] = [];
    for (const entry of chosen) parts.push({ table: await entry.open(), partition: [] });
    const matches = this.matches(name);
    for (const { label } of matches.filter((entry) => !chosen.includes(entry))) {
      this.note(`${label} was not read; the table ${name} is ${listed(chosen)}`);
    }
    if (parts.length > 1) this.note(`read ${listed(chosen)} as one table`);
    const table = joinParts(`${parts[0].table.name} (and ${parts.length - 1} more)`, parts, this.note);
    for (const { label } of matches) this.accountedFor.add(label);
    const unread = (): Neighbour[] => this.neighbours.filter(({ label }) => !this.accountedFor.has(label));
    const numbered = parts.length > 1 ? { name: stemOf(name), parts: parts.map((part) => part.table) } : undefined;
    return { ...withNeighbours(table, stemOf(name), unread, this.note, stemOf(name) !== name), numbered };
  }

  /** One entry for each part of the table. */
  private chosen(name: string): Entry[] {
    const byPart = new Map<string, Entry[]>();
    for (const entry of this.matches(name)) {
      const part = `${tableKey(entry.label)} ${stemOf(entry.label).match(/\d+/g)}`;
      byPart.set(part, [...(byPart.get(part) ?? []), entry]);
    }
    return [...byPart.values()].map((entries) => {
      const best = entries.filter(({ rank }) => entries.every((other) => other.rank >= rank));
      if (best.length === 1) return best[0];
      const labels = best.map(({ label }) => label).join(" and ");
      throw new InputError(`${this.path}: ${labels} could each be the table ${name}; keep only one`);
    });
  }

  /** A name with its ending means that one file. */
  private matches(name: string): Entry[] {
    const exact = stemOf(name) === name ? [] : this.entries.filter(({ label }) => label === name);
    const key = tableKey(name);
    return exact.length > 0
      ? exact
      : this.entries.filter(({ label }) => tableKey(label) === key || isPartOf(key, label));
  }
}

function rankOf({ name, isFolder }: Member): number | undefined {
  if (NOT_DATA.test(name)) return undefined;
  if (isFolder) return RANK.folder;
  if (withoutOtherEnding(name) !== undefined) return RANK.unreadable;
  if (TEXT_OR_WORKBOOK.test(name)) return RANK.text;
  return PARQUET.test(name) || ZIP.test(name) ? RANK.packed : undefined;
}

export async function openCatalog(path: string, settings: TextSettings): Promise<Catalog> {
  return catalogOf(await onDisk(path), settings, 0);
}

async function catalogOf(found: DataFile | Folder, settings: TextSettings, depth: number): Promise<Catalog> {
  const { path } = found;
  if (!("list" in found)) return fileCatalog(found, settings, depth);
  const all = await found.list();
  const members = all.flatMap((member) => {
    const rank = rankOf(member);
    return rank === undefined ? [] : [{ ...member, rank }];
  });
  // A workbook, an archive or a folder that stands alone holds the tables.
  const texts = members.filter(({ rank }) => rank === RANK.text);
  const others = members.filter(({ name }) => !README.test(name));
  const onlyWorkbook =
    texts.length === 1 &&
    WORKBOOK.test(texts[0].name) &&
    !members.some(({ name }) => PARQUET.test(name) || /^persons?$/.test(tableKey(name)));
  const wrapper = others.length === 1 && (others[0].isFolder || ZIP.test(others[0].name));
  if (depth < MAX_WRAPPERS && (onlyWorkbook || wrapper)) {
    const [holder] = wrapper ? others : texts;
    for (const { name } of others)
      if (name !== holder.name) settings.note(`${name} was not read; the tables are in ${holder.name}`);
    return catalogOf(await holder.open(), settings, depth + 1);
  }
  const entries = members.map(({ name, rank, open }) => ({
    label: name,
    rank,
    open: async () => tableOf(await open(), undefined, settings),
  }));
  const neighbours = all
    .filter(({ name }) => !(NOT_DATA.test(name) || README.test(name) || DOCUMENT.test(name)))
    .map((member) => neighbourOf(member, settings));
  return new Catalog(path, entries, neighbours, settings.note);
}

function neighbourOf(member: Member, { encoding }: TextSettings): Neighbour {
  const [label, stem] = [member.name, stemOf(member.name)];
  const open = async (file: Member): Promise<Table> => tableOf(await file.open(), undefined, { encoding, note() {} });
  let opened: Promise<Table> | undefined;
  return {
    label,
    stem,
    async peek(name: string): Promise<Table | undefined> {
      if (isNamedAfter(stem, name) || (!member.isFolder && rankOf(member) !== undefined)) {
        opened ??= open(member);
        return opened;
      }
      if (!member.isFolder) return undefined;
      // Any other folder may be large, so only a file in it that is named after the table is opened.
      const inner = (await ((await member.open()) as Folder).list()).find((file) => isNamedAfter(file.name, name));
      return inner && open(inner);
    },
  };
}

async function fileCatalog(file: DataFile, settings: TextSettings, depth: number): Promise<Catalog> {
  const { path } = file;
  if (ZIP.test(path)) return catalogOf(await unzipped(file), settings, depth + 1);
  if (WORKBOOK.test(path)) {
    const sheets = await sheetsOf(file);
    const entries = sheets.map((sheet) => ({
      label: sheet.title,
      rank: RANK.text,
      open: async () => sheet,
    }));
    const neighbours = sheets.map((sheet) => ({ label: sheet.title, stem: sheet.title, peek: async () => sheet }));
    return new Catalog(path, entries, neighbours, settings.note);
  }
  const head = await headOf(file);
  refuseByEnding(path, head);
  // Its first bytes may show another format.
  if (head.toString("latin1", 0, 4) !== "PAR1") await textHeadOf(file);
  throw new InputError(
    `${path}: one file is not four tables; give their folder, or --mapping for a file with one line per event`,
  );
}

/** A file, or a folder or zip archive of parts, as one table. `sheet` chooses among a workbook's sheets. */
export async function openTable(path: string, sheet: string | undefined, settings: TextSettings): Promise<Table> {
  return tableOf(await onDisk(path), sheet, settings);
}
