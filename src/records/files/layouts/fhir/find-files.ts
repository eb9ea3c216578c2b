/** Servers name and split an export's files in many ways, so a file is known by what it holds. */
import { basename } from "node:path";
import { InputError } from "../../../../errors.js";
import { type DataFile, type Folder, onDisk } from "../../formats/data-file.js";
import { DOCUMENT, unzipped, ZIP } from "../../formats/open-table.js";
import { MAX_DEPTH, MAX_PARTS, NOT_DATA } from "../../formats/parts.js";
import { NotText, readText, type TextSettings } from "../../formats/text.js";
import { type Manifest, readManifest } from "./manifest.js";

const NDJSON = /\.(ndjson|jsonl)(\.gz)?$/i;
const MAY_BE_JSON = /^[^.]*$|\.(ndjson|jsonl?|gz)$/i;
const PERSONS = /^persons?([-_. ]*\d[-_.\d]*)?(\.(?!ndjson|json)[\w.]+)?$/i;
const MANIFEST = /^\s*\{.*("transactionTime"\s*:|"output"\s*:\s*\[\s*\{[^{}]*"url")/s;
// What clients leave beside an export.
const PAPERWORK = /^(manifest|log|readme|licen[cs]e|_?metadata|_SUCCESS)\b/i;

export interface FhirFiles {
  readonly path: string;
  readonly files: readonly DataFile[];
  readonly manifests: readonly Manifest[];
  readonly settings: TextSettings;
}

/** Undefined when the path holds no FHIR export. */
export async function findFhir(path: string, settings: TextSettings): Promise<FhirFiles | undefined> {
  const found: DataFile[] = [];
  let hasPersons = false;
  async function walk(item: DataFile | Folder, depth: number): Promise<void> {
    if (depth > MAX_DEPTH) throw new InputError(`${path}: over the limit of ${MAX_DEPTH} folders deep`);
    if (!("list" in item)) {
      if (ZIP.test(item.path) && item.packedSize === undefined) await walk(await unzipped(item), depth + 1);
      else if (found.push(item) > MAX_PARTS) throw new InputError(`${path}: over the limit of ${MAX_PARTS} files`);
      return;
    }
    const members = (await item.list()).filter(({ name }) => !NOT_DATA.test(name));
    // FHIR has a resource named Person, and some servers give each type a folder.
    const hasPatients = members.some(({ name, isFolder }) => isFolder && name === "Patient");
    hasPersons ||= !hasPatients && members.some(({ name }) => PERSONS.test(name));
    for (const member of members) {
      // Tables of other layouts are not searched.
      if (hasPersons ? !NDJSON.test(member.name) : found.length > MAX_PARTS) continue;
      await member
        .open()
        .then((inner) => walk(inner, depth + 1))
        .catch(keep);
    }
  }
  // What cannot be searched matters only if there is an export beside it.
  let fault: unknown;
  const keep = (error: unknown): void => {
    fault ??= error;
  };
  await walk(await onDisk(path), 0).catch(keep);

  const [files, lists, others]: DataFile[][] = [[], [], []];
  let bundle: DataFile | undefined;
  for (const file of found) {
    const name = basename(file.path);
    if (DOCUMENT.test(name)) continue;
    const start = MAY_BE_JSON.test(name) ? await startOf(file, settings) : "";
    const isManifest =
      /^manifest\.json$/i.test(name) || (!NDJSON.test(name) && !/^log\b/i.test(name) && MANIFEST.test(start));
    if (isManifest) lists.push(file);
    if (isManifest || PAPERWORK.test(name)) continue;
    const isFhir = /^\s*[{[]/.test(start) && start.includes('"resourceType"');
    if (isFhir && !NDJSON.test(name) && /^\s*(\[|\{\s*\n)/.test(start)) bundle ??= file;
    else (isFhir ? files : others).push(file);
  }
  if (bundle && !hasPersons) {
    throw new InputError(
      `${bundle.path}: this is FHIR, but not NDJSON; export it in bulk, with one resource on each line`,
    );
  }
  if (files.length === 0) return undefined;
  if (fault) throw fault;
  if (hasPersons)
    throw new InputError(`${path}: holds both a FHIR export and a table of persons; keep each in its own folder`);
  for (const file of others) {
    // Its start may be damaged, and reading it will say so.
    if (NDJSON.test(file.path)) files.push(file);
    else settings.note(`${file.path} was not read, as it is not FHIR's NDJSON`);
  }
  const manifests: Manifest[] = [];
  for (const file of lists) manifests.push(await readManifest(file, settings));
  return { path, files, manifests, settings };
}

async function startOf(file: DataFile, { encoding }: TextSettings): Promise<string> {
  try {
    for await (const piece of readText(file, { encoding, note() {} })) return piece;
  } catch (error) {
    if (!(error instanceof InputError || error instanceof NotText)) throw error;
  }
  return "";
}
