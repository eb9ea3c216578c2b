/** The attribute of an event that can say that its diagnosis does not stand. */
export const STATUS = "status";

/** In any case of letters. The pattern serves Postgres too. */
export const RULED_OUT = "^ *(ruled?[ _-]?out|r[ _/-]?o|refuted|excluded|entered[ _-]?in[ _-]?error) *$";
const IS_RULED_OUT = new RegExp(RULED_OUT, "i");

export function isRuledOut(status: string): boolean {
  return IS_RULED_OUT.test(status);
}
