/** The resources of an export, by type, with each one in its latest version. */
import { createHash } from "node:crypto";
import { basename } from "node:path";
import { crc32 } from "node:zlib";
import { InputError } from "../../../../errors.js";
import { IntList } from "../../../../stats/numerics/int-list.js";
import type { DataFile } from "../../formats/data-file.js";
import { jsonLines } from "../../formats/ndjson.js";
import { type Element, element, elements, text } from "./elements.js";
import type { FhirFiles } from "./find-files.js";
import { type Held, refuseMissingFiles } from "./manifest.js";

export const TYPES = ["Patient", "Immunization", "Condition", "Encounter", "Coverage"] as const;
export type ResourceType = (typeof TYPES)[number];

/** Of ids, identifiers and the like that are kept in memory. It is just under what a Map can hold. */
const MAX_REMEMBERED = 16_000_000;

/** A file that is named for a type that is not read, and starts with so many of them, is read no further. */
const ENOUGH_OF_ANOTHER_TYPE = 1000;

export function checkRoom({ size }: { size: number }, path: string, what: string): void {
  if (size > MAX_REMEMBERED) throw new InputError(`${path}: over the limit of ${MAX_REMEMBERED} ${what}`);
}

export interface Entry {
  readonly line: number;
  readonly resource: Element;
  /** Why it cannot be told from another with its id. */
  readonly conflict?: string;
}

interface Version {
  /** Its place among the resources of its type. */
  readonly number: number;
  readonly place: string;
  readonly updated: number;
  readonly digest: string;
  readonly owner: string;
}

interface Holding {
  readonly files: Set<DataFile>;
  /** In every version. */
  resources: number;
  /** Of the ids. They show which may be repeated, at four bytes each. */
  hashes: IntList;
  readonly deleted: Set<string>;
  /** By number, the versions that do not stand, and what is wrong with those that conflict. */
  readonly dropped: Map<number, string | undefined>;
}

export class BulkExport {
  /** Of the OperationOutcomes that the server wrote in place of resources. */
  errors = 0;
  /** Whether the export has any OperationOutcome, be it only a warning. */
  hasOutcomes = false;
  readonly otherTypes = new Set<string>();
  private readonly deletions = new Set<DataFile>();
  private readonly holdings = new Map<unknown, Holding>(
    TYPES.map((type) => [
      type,
      { files: new Set(), resources: 0, hashes: new IntList(), deleted: new Set(), dropped: new Map() },
    ]),
  );

  constructor(private readonly source: FhirFiles) {}

  get path(): string {
    return this.source.path;
  }

  has(type: ResourceType): boolean {
    return this.of(type).files.size > 0;
  }

  /** The first pass, which finds what each file holds. `see` is shown every version of the resources that are read. */
  async survey(see: (type: ResourceType, resource: Element) => void): Promise<void> {
    const { files, manifests } = this.source;
    for (const file of files) await this.surveyFile(file, see);
    const held = (type: string): Held | undefined => {
      const holding = type === "Bundle" ? { files: this.deletions, resources: 0 } : this.holdings.get(type);
      return holding && { files: holding.files.size, resources: holding.resources };
    };
    refuseMissingFiles(manifests, held, files.length);
  }

  /** Of resources with one id, as in exports that overlap, the last to be updated stands. Returns how many do not. */
  async chooseVersions(type: ResourceType, ownerOf: (resource: Element) => string): Promise<number> {
    const holding = this.of(type);
    const hashes = holding.hashes.view().sort();
    const repeats = hashes.filter((hash, at) => hash === hashes[at - 1] && hash !== hashes[at + 1]);
    holding.hashes = new IntList();
    if (repeats.length === 0) return 0;
    checkRoom({ size: repeats.length }, this.path, "repeated resources");
    const repeated = new Set(repeats);
    const standing = new Map<string, Version>();
    let number = -1;
    for await (const { file, entries } of this.everyVersion(type)) {
      for (const { line, resource } of entries) {
        number++;
        const id = text(resource.id);
        if (id === "" || !repeated.has(crc32(id) | 0)) continue;
        const version = {
          number,
          place: `${file}:${line}`,
          updated: Date.parse(text(element(resource.meta).lastUpdated)),
          digest: createHash("sha256")
            .update(JSON.stringify({ ...resource, meta: undefined }))
            .digest("base64"),
          owner: ownerOf(resource),
        };
        const other = standing.get(id) ?? version;
        const [kept, dropped] = version.updated > other.updated ? [version, other] : [other, version];
        standing.set(id, kept);
        if (kept !== dropped) holding.dropped.set(dropped.number, conflictOf(kept, dropped));
      }
      checkRoom(holding.dropped, this.path, "repeated resources");
    }
    return holding.dropped.size;
  }

  /** The resources that stand, and those in conflict with one. */
  async *resources(type: ResourceType): AsyncGenerator<{ file: string; entries: Entry[] }> {
    const { deleted, dropped } = this.of(type);
    let number = -1;
    for await (const { file, entries } of this.everyVersion(type)) {
      const current: Entry[] = [];
      for (const entry of entries) {
        const conflict = dropped.get(++number);
        if (deleted.has(text(entry.resource.id))) continue;
        if (conflict) current.push({ ...entry, conflict });
        else if (!dropped.has(number)) current.push(entry);
      }
      yield { file, entries: current };
    }
  }

  async each(type: ResourceType, see: (resource: Element) => void): Promise<void> {
    for await (const { entries } of this.resources(type)) {
      for (const { resource, conflict } of entries) if (!conflict) see(resource);
    }
  }

  private of(type: ResourceType): Holding {
    return this.holdings.get(type) as Holding;
  }

  private async *everyVersion(type: ResourceType): AsyncGenerator<{ file: string; entries: Entry[] }> {
    for (const file of this.of(type).files) {
      for await (const lines of jsonLines(file, this.source.settings)) {
        const entries = lines.map(({ line, value }) => ({ line, resource: element(value) }));
        yield { file: file.path, entries: entries.filter(({ resource }) => resource.resourceType === type) };
      }
    }
  }

  private async surveyFile(file: DataFile, see: (type: ResourceType, resource: Element) => void): Promise<void> {
    const words = basename(file.path).split(/[^A-Za-z]+/);
    let [count, named] = [0, 0];
    for await (const lines of jsonLines(file, this.source.settings)) {
      for (const { line, value } of lines) {
        count++;
        const resource = element(value);
        const { resourceType: type } = resource;
        const holding = this.holdings.get(type);
        if (holding) {
          holding.files.add(file);
          holding.resources++;
          if (text(resource.id) !== "") holding.hashes.push(crc32(text(resource.id)));
          see(type as ResourceType, resource);
        } else if (type === "Bundle") {
          this.deletions.add(file);
          this.takeDeletions(resource, `${file.path}:${line}`);
        } else if (type === "OperationOutcome") {
          this.hasOutcomes = true;
          if (elements(resource.issue).some(({ severity }) => severity === "error" || severity === "fatal"))
            this.errors++;
        } else if (isOtherType(type)) {
          this.otherTypes.add(type);
          // Most of an export is observations and the like, in files that say so.
          if (words.includes(type) && ++named === count && count === ENOUGH_OF_ANOTHER_TYPE) return;
        } else {
          throw new InputError(
            `${file.path}:${line}: has no resourceType that is spelt as in FHIR; mend it, or move a file that is not FHIR out of the export`,
          );
        }
      }
    }
    if (count > 0) return;
    this.source.settings.note(`${file.path} is empty; if its download failed, fetch it again`);
    // It says that there are none of the type that it is named for.
    for (const word of words) this.holdings.get(word)?.files.add(file);
  }

  /** An export of changes lists what was deleted as Bundles of requests. */
  private takeDeletions(bundle: Element, place: string): void {
    for (const { request, resource } of elements(bundle.entry)) {
      if (resource !== undefined) {
        throw new InputError(`${place}: is a Bundle of resources; export them in bulk, with one resource on each line`);
      }
      const { method, url } = element(request);
      const [type, id] = text(url).split("/").slice(-2);
      if (method === "DELETE") this.holdings.get(type)?.deleted.add(id);
    }
  }
}

function isOtherType(type: unknown): type is string {
  if (typeof type !== "string" || !/^[A-Z][a-z][A-Za-z]{1,40}$/.test(type)) return false;
  return !TYPES.some((read) => read.toLowerCase() === type.toLowerCase());
}

function conflictOf(kept: Version, dropped: Version): string | undefined {
  if (kept.digest === dropped.digest) return undefined;
  const same = `${kept.place} has the same id`;
  if (kept.owner !== dropped.owner) return `${same} for another person; exports of different servers cannot be mixed`;
  return kept.updated > dropped.updated
    ? undefined
    : `${same} and other content, and meta.lastUpdated does not say which is later`;
}
