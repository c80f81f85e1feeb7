import { ContrailError } from "../errors/contrail-error.js";

const FORMAT = 1;

/** One of Contrail's own records, as the JSON that is stored. A higher `format` stops code that would misread it. */
export function encodeRecord(record: object, format: number = FORMAT): string {
  return JSON.stringify({ format, ...record });
}

/** The reverse of `encodeRecord`. `isValid` says whether the fields that matter are there. */
export function decodeRecord<T>(
  text: string,
  what: string,
  isValid: (record: Partial<T>) => boolean = () => true,
  newestFormat: number = FORMAT,
): T {
  let parsed: (Partial<T> & { format?: unknown }) | undefined;
  try {
    parsed = JSON.parse(text) ?? undefined;
  } catch {
    // Reported below, without the parser's quotation of the text.
  }
  const { format, ...record } = parsed ?? {};
  if (typeof format === "number" && format > newestFormat) throw newerFormat(what, format, newestFormat);
  if (Number.isInteger(format) && (format as number) >= FORMAT && isValid(record as Partial<T>)) return record as T;
  refuseNewerFormat(text, what, newestFormat);
  throw new ContrailError("CORRUPT_HISTORY", `${what} is damaged, or something other than Contrail wrote it.`);
}

/** Throws `UNSUPPORTED_FORMAT` if a text starts as a record of a newer format does. The rest of it need not be JSON. */
export function refuseNewerFormat(text: string, what: string, newestFormat: number = FORMAT): void {
  const format = Number(/^\{"format":(\d{1,9})[,}]/.exec(text)?.[1]);
  if (format > newestFormat) throw newerFormat(what, format, newestFormat);
}

function newerFormat(what: string, format: number, newestFormat: number): ContrailError {
  const message = `${what} has format ${format}, and this Contrail reads up to ${newestFormat}. Upgrade contrail-es.`;
  return new ContrailError("UNSUPPORTED_FORMAT", message);
}
