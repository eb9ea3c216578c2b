import { z } from "zod";
import { loadYaml } from "../config/load-yaml.js";

export type FileKind = "study" | "monitor" | "programme" | "configuration";

/** What a YAML file was meant to be, so that the wrong file gets one sentence and not a fault for each key. */
export async function kindOfFile(file: string): Promise<FileKind | undefined> {
  const written = await loadYaml(file, z.looseObject({}));
  const has = (...keys: string[]): boolean => keys.some((key) => key in written);
  if (has("programmes", "monitors", "database")) return "configuration";
  if (!has("study", "surveillance"))
    return has("outcome") ? "study" : has("id") && has("outcomes") ? "programme" : undefined;
  return has("outcomes", "exposures") ? "programme" : "monitor";
}
