import { execFile } from "node:child_process";
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { lchown, mkdtemp, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { promisify } from "node:util";
import { InputError, messageOf } from "../../errors.js";
import { type Account, giveToOwnerOf, isRoot, launchIn } from "./account.js";

export const DATA = "postgres";
export const SUPERUSER = "casewatch";

const MARKER = "CASEWATCH";
const DRAFT = "initdb-";
const LEFT_BY_SYSTEMS = ["lost+found", ".DS_Store", ".gitkeep"];

/** Makes the folder ours if it is new or empty, and returns its real path. */
export function claimFolder(directory: string): string {
  try {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const folder = realpathSync(directory);
    accessSync(folder, constants.W_OK);
    const names = readdirSync(folder).filter((name) => !LEFT_BY_SYSTEMS.includes(name));
    if (names.includes(MARKER)) return folder;
    if (names.length > 0) throw new Error("it holds other files; name a new or empty folder");
    writeFileSync(join(folder, MARKER), "This folder is casewatch's database. Copy it with `casewatch backup`.\n");
    giveToOwnerOf(folder, join(folder, MARKER));
    return folder;
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code === "EEXIST" ? "it is a file" : messageOf(error);
    throw new InputError(`cannot keep the database in ${directory}: ${cause}`);
  }
}

export function holdsCluster(folder: string): boolean {
  return existsSync(join(folder, DATA));
}

/** Refuses a cluster that this server cannot start. */
export function checkCluster(folder: string, version: string): void {
  if (!holdsCluster(folder)) return;
  let found: string;
  try {
    found = readFileSync(join(folder, DATA, "PG_VERSION"), "utf8").trim();
  } catch (error) {
    const denied = (error as NodeJS.ErrnoException).code === "EACCES";
    const advice = denied ? "Run casewatch as the user who created it." : "Restore a backup into a new folder.";
    throw new InputError(`cannot read the database in ${folder}: ${messageOf(error)}. ${advice}`);
  }
  const major = version.split(".")[0];
  if (found !== major) {
    throw new InputError(
      `${folder} holds a PostgreSQL ${found} database, and this casewatch embeds PostgreSQL ${major}. Run ` +
        "`casewatch backup` with the release that made it, then `casewatch restore` with this one into a new folder.",
    );
  }
  if (isRoot() && statSync(join(folder, DATA)).uid === 0) {
    throw new InputError(
      `the database in ${folder} belongs to root, as a copy does, and Postgres cannot run as root. Give the folder to another user with \`chown -R\`.`,
    );
  }
}

/** The data folder gets its name only when it is complete, so an interrupted initdb leaves just a draft to discard. */
export async function createCluster(folder: string, bin: string, account: Account): Promise<void> {
  const draft = await mkdtemp(join(folder, DRAFT));
  if (account.uid !== undefined) await lchown(draft, account.uid, account.gid ?? -1);
  const { path, options } = launchIn(draft, account);
  const settings = ["-E", "UTF8", "--locale=C", "--auth-local=trust", "--auth-host=reject", "--no-instructions"];
  try {
    await promisify(execFile)(join(bin, "initdb"), ["-D", path, "-U", SUPERUSER, ...settings], options);
  } catch (error) {
    throw new Error(`cannot create the database in ${folder}: ${messageOf(error).trim()}`);
  }
  await rename(draft, join(folder, DATA));
}

export async function discardDrafts(folder: string): Promise<void> {
  for (const name of readdirSync(folder)) {
    // An orphaned initdb may still be writing there. What cannot go now goes at the next start.
    if (name.startsWith(DRAFT)) await rm(join(folder, name), { recursive: true, force: true }).catch(() => {});
  }
}
