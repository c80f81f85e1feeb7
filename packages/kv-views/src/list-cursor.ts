import { ContrailError } from "@contrail-es/runtime";

/** Where the next page of a listing starts. */
export interface ListPosition {
  /** The `slotOf` of the last document on the page before. */
  readonly slot: string;
  /** Tells listings apart, so that none goes on with keys that were taken before it began. */
  readonly listing: string;
}

/** A position in a listing, as text that is safe in a URL. */
export function encodeCursor({ slot, listing }: ListPosition): string {
  return Buffer.from(JSON.stringify([slot, listing])).toString("base64url");
}

/** The reverse of `encodeCursor`. */
export function decodeCursor(cursor: string): ListPosition {
  try {
    const [slot, listing] = JSON.parse(Buffer.from(cursor, "base64url").toString());
    const listPosition = { slot, listing };
    if (typeof slot === "string" && typeof listing === "string" && encodeCursor(listPosition) === cursor)
      return listPosition;
  } catch {
    // Refused below.
  }
  throw new ContrailError("INVALID_INPUT", "The cursor is not one that list gave.");
}
