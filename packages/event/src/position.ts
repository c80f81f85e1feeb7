import { invalidInput } from "@contrail-es/runtime/portable";

/** The place of an event in the log. Opaque: compare positions as strings, and pass them back as they are. */
export type Position = string;

/** A position taken apart: the commit's sequence in the log, and the event's index in the commit. */
export interface ParsedPosition {
  readonly sequence: number;
  readonly index: number;
}

const POSITION = /^[0-9a-f]{14}-[0-9a-f]{4}$/;
const LAST_INDEX = 0xffff;

// Every event gets a position, and hexadecimal is slow to make. Neighbouring sequences share all but their last
// two digits, so the leading digits are cached.
// The marks let a browser's bundle leave out all but `parsePosition`.
const BYTES = /* @__PURE__ */ Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
let lastHigh = -1;
let lastDigits = "";

/** The position of the event at `index` in the commit at `sequence`. */
export function positionAt(sequence: number, index: number): Position {
  const high = Math.floor(sequence / 256);
  if (high !== lastHigh) [lastHigh, lastDigits] = [high, high.toString(16).padStart(12, "0")];
  return `${lastDigits}${BYTES[sequence % 256]}${index === 0 ? "-0000" : `-${BYTES[index >> 8]}${BYTES[index & 255]}`}`;
}

/** The position before every event. */
export const START: Position = /* @__PURE__ */ positionAt(0, 0);

/** A position after every event of the commit at `sequence`, and before the next commit. */
export function positionAfter(sequence: number): Position {
  return sequence === 0 ? START : positionAt(sequence, LAST_INDEX);
}

/** Takes a position apart, and refuses anything that is not one. */
export function parsePosition(position: unknown, what = "A position"): ParsedPosition {
  if (typeof position === "string" && POSITION.test(position)) {
    const sequence = Number.parseInt(position.slice(0, 14), 16);
    if (Number.isSafeInteger(sequence)) return { sequence, index: Number.parseInt(position.slice(15), 16) };
  }
  throw invalidInput(what, "a position that Contrail returned", position);
}

/** The sequence after which a scan finds every event past this position. */
export function sequenceBefore({ sequence, index }: ParsedPosition): number {
  return index === LAST_INDEX ? sequence : Math.max(0, sequence - 1);
}
