/**
 * A seal says that records with a certain print give a look a certain data digest. That stays true whatever happens to the
 * records or the path, so nothing ever has to withdraw one. A seal that is lost or does not match only costs the digest.
 */
import type { DigestedLook } from "../store/tables.js";
import { digestOfParts } from "./digest.js";

/** Identifies every row that a look can see, and the rules that it is taken under. */
export type PrintOf = (look: number) => string;

type Sealed = Pick<DigestedLook, "look" | "dataDigest">;

const BYTES = 8;

export class Seals {
  readonly bytes: Buffer;

  constructor(
    private readonly printOf: PrintOf,
    looks: number,
    stored: Uint8Array = new Uint8Array(),
  ) {
    this.bytes = Buffer.alloc(looks * BYTES);
    this.bytes.set(stored.subarray(0, this.bytes.length));
  }

  /** The look's digest must be that of today's records. */
  add(look: Sealed): void {
    if (!this.isPrint(look)) this.placeOf(look).set(this.sealOf(look));
  }

  proves(look: Sealed): boolean {
    return this.isPrint(look) || this.placeOf(look).equals(this.sealOf(look));
  }

  /** A look that was restated in brief has its print in place of a digest, and needs no seal. */
  private isPrint({ look, dataDigest }: Sealed): boolean {
    return dataDigest === this.printOf(look);
  }

  private placeOf({ look }: Sealed): Buffer {
    return this.bytes.subarray((look - 1) * BYTES, look * BYTES);
  }

  private sealOf({ look, dataDigest }: Sealed): Buffer {
    return Buffer.from(digestOfParts(this.printOf(look), dataDigest).slice(0, 2 * BYTES), "hex");
  }
}
