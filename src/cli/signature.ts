import { userInfo } from "node:os";
import type { Command, OptionValues } from "commander";
import { InputError } from "../errors.js";
import type { Signature } from "../store/tables.js";

/** The flags of a command that is audited. */
export function addSignatureOptions(command: Command, aboutNote = "for the audit log"): Command {
  return command.option("--note <text>", aboutNote).option("--by <name>", "who is acting (default: your login name)");
}

export function signatureOf({ by, note = "" }: OptionValues): Signature {
  try {
    return { actor: by ?? process.env.SUDO_USER ?? userInfo().username, note };
  } catch {
    throw new InputError("this account has no name; say who you are with --by");
  }
}
