import { ContrailError } from "./errors.js";

const FORMAT = 1;

/** One of Contrail's own records, as the JSON that is stored. */
export function encodeRecord(record: object): string {
  return JSON.stringify({ format: FORMAT, ...record });
}

/** The reverse of `encodeRecord`. `fits` says whether the fields that matter are there. */
export function decodeRecord<T>(text: string, what: string, fits: (record: Partial<T>) => boolean = () => true): T {
  let parsed: (Partial<T> & { format?: unknown }) | undefined;
  try {
    parsed = JSON.parse(text) ?? undefined;
  } catch {
    // Reported below, without the parser's quotation of the text.
  }
  const { format, ...record } = parsed ?? {};
  if (typeof format === "number" && format > FORMAT) {
    const message = `${what} has format ${format}, and this Contrail reads up to ${FORMAT}. Upgrade contrail-es.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message);
  }
  if (format === FORMAT && fits(record as Partial<T>)) return record as T;
  throw new ContrailError("CORRUPT_HISTORY", `${what} is damaged, or something other than Contrail wrote it.`);
}
