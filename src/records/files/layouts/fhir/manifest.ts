/**
 * The server's list of an export's files. Clients rename what they download, so it is held to the number of files or of
 * resources of each type, and not to their names.
 */
import { z } from "zod";
import { InputError } from "../../../../errors.js";
import { groupBy } from "../../../../group-by.js";
import { type Day, parseDay } from "../../../../stats/day.js";
import type { DataFile } from "../../formats/data-file.js";
import { NotText, readText, type TextSettings } from "../../formats/text.js";

const MAX_CHARACTERS = 2 ** 26;

const files = z.array(z.object({ url: z.string(), type: z.string().nullish(), count: z.number().nullish() })).nullish();
const manifestSchema = z.object({
  transactionTime: z
    .string()
    .refine((time) => parseDay(time.slice(0, 10)) !== undefined)
    .optional(),
  output: files,
  deleted: files,
  error: files,
  // What later versions of the standard call `error`.
  outcome: files,
});

export type Manifest = z.infer<typeof manifestSchema> & { readonly path: string };

/** What the export holds of a type of resource. */
export interface Held {
  readonly files: number;
  readonly resources: number;
}

export async function readManifest(file: DataFile, settings: TextSettings): Promise<Manifest> {
  let text = "";
  try {
    for await (const piece of readText(file, settings)) {
      text += piece;
      if (text.length > MAX_CHARACTERS)
        throw new InputError(`${file.path}: over the limit of ${MAX_CHARACTERS} characters for a manifest`);
    }
    return { ...manifestSchema.parse(JSON.parse(text)), path: file.path };
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof NotText || error instanceof z.ZodError)) throw error;
    throw new InputError(`${file.path}: this manifest is cut short or damaged; download it again, or move it away`);
  }
}

/** `held` is undefined for a type that is not read. A file with no type, in an export by patient, may hold any. */
export function refuseMissingFiles(
  manifests: readonly Manifest[],
  held: (type: string) => Held | undefined,
  allFiles: number,
): void {
  const listed = manifests.flatMap(({ output, deleted }) => [
    ...(output ?? []),
    ...(deleted ?? []).map((file) => ({ ...file, type: "Bundle", count: undefined })),
  ]);
  const distinct = new Map(listed.map((file) => [file.url, file]));
  for (const [type, own] of groupBy([...distinct.values()], (file) => file.type ?? "")) {
    const found = type ? held(type) : { files: allFiles, resources: 0 };
    if (!found) continue;
    // Counts hold even where the files were joined or split.
    const isCounted = type !== "" && own.every(({ count }) => typeof count === "number");
    const [what, wanted, has] = isCounted
      ? [`${type} resources`, own.reduce((sum, { count }) => sum + (count ?? 0), 0), found.resources]
      : [type === "Bundle" ? "files of deletions" : `${type} files`.trim(), own.length, found.files];
    if (has >= wanted) continue;
    throw new InputError(
      `${manifests.map(({ path }) => path).join(" and ")}: the export has ${has} of the ${wanted} ${what} that are listed; ` +
        "download the rest or, if you joined or filtered the files on purpose, move the manifest away",
    );
  }
}

export function listsErrors({ error, outcome }: Manifest): boolean {
  return [...(error ?? []), ...(outcome ?? [])].some(({ count }) => count !== 0);
}

/** The last whole day before the server took its data. Each type goes as far as its latest export, and all as far as the least. */
export function lastDayOf(manifests: readonly Manifest[], types: readonly string[]): Day | undefined {
  const days = types.flatMap((type) => {
    const own = manifests.flatMap(({ transactionTime: time, output }) =>
      time && output?.some((file) => (file.type ?? type) === type) ? (parseDay(time.slice(0, 10)) as Day) - 1 : [],
    );
    return own.length > 0 ? Math.max(...own) : [];
  });
  return days.length > 0 ? Math.min(...days) : undefined;
}
