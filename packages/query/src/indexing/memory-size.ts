import { kindOf } from "@contrail-es/runtime";

const WORD = 8;
// What a programmer would call a field. Any other name is taken for data, such as an id or an address.
const FIELD_NAME = /^[A-Za-z_$]{1,32}$/;
const MAX_FIELDS = 32;

/** About how many bytes of memory a value takes in V8, besides the word that points to it. It errs on the high side. */
export function memorySizeOf(value: unknown): number {
  switch (typeof value) {
    case "string":
      // Text that is not all Latin-1 takes two bytes a character. To find out would cost a pass over it.
      return 3 * WORD + (value.length > 64 && /[^\0-\xff]/.test(value) ? 2 : 1) * value.length;
    case "number":
      return Number.isInteger(value) && Math.abs(value) < 2 ** 31 ? 0 : 2 * WORD;
    case "bigint":
      return 3 * WORD + value.toString(16).length / 2;
    case "object":
      return value === null ? 0 : sizeOfObject(value);
    default:
      return 0;
  }
}

function sizeOfObject(value: object): number {
  let [bytes, entries] = [3 * WORD, 0];
  switch (kindOf(value)) {
    case "object": {
      let hasOwnShape = false;
      for (const name in value) {
        bytes += WORD + memorySizeOf((value as Record<string, unknown>)[name]);
        hasOwnShape ||= ++entries > MAX_FIELDS || !FIELD_NAME.test(name);
      }
      // Objects of one shape share their names, but one that is keyed by ids pays for its own.
      if (hasOwnShape) for (const name in value) bytes += 12 * WORD + memorySizeOf(name);
      return bytes;
    }
    case "array":
      for (const element of value as unknown[]) bytes += WORD + memorySizeOf(element);
      return bytes + 3 * WORD;
    case "set":
    case "map":
      for (const entry of value as Iterable<unknown>) bytes += 4 * WORD + memorySizeOf(entry);
      return bytes + 20 * WORD;
    case "date":
      return 14 * WORD;
    default:
      return 25 * WORD + (value as Uint8Array).length;
  }
}
