import { ContrailError } from "@contrail-es/runtime/portable";

/** Headers by name. */
export type HeaderValues = Readonly<Record<string, string>>;

/** Checks a caller's headers. The platform's own error would quote the value, which may be a secret. */
export function headersFrom(values: HeaderValues | undefined): Headers {
  try {
    return new Headers(values);
  } catch {
    throw new ContrailError("INVALID_INPUT", "headers must be an object of valid header names and values.");
  }
}
