import { ContrailError, type ErrorCode } from "@contrail-es/runtime";

/** The error for a fault in a file, named by its line. */
export function lineError(line: number, message: string, code: ErrorCode = "INVALID_INPUT"): ContrailError {
  return new ContrailError(code, `Line ${line}: ${message}`);
}
