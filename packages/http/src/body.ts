import { ContrailError, flatten, isContrailError } from "@contrail-es/event";
import { checked, Problem } from "./problem.js";

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** The error for a body that something else got to first. */
export function bodyTaken(): ContrailError {
  const advice = "Mount the handler before whatever reads it; in authorize, read request.clone().";
  return new ContrailError("MISCONFIGURED", `The request's body was already read. ${advice}`);
}

/** The JSON in a request, or `undefined` if its body is empty. It stops reading at the limit. */
export async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  // Even with no body: a page of another origin cannot send this type unless a preflight allows it.
  if (!JSON_TYPE.test(request.headers.get("content-type") ?? "")) {
    throw new Problem(415, "INVALID_INPUT", "A command needs the header Content-Type: application/json.");
  }
  if ((request.headers.get("content-encoding") ?? "identity").toLowerCase() !== "identity") {
    throw new Problem(415, "INVALID_INPUT", "The body must not be compressed.");
  }
  if (Number(request.headers.get("content-length")) > maxBytes) throw tooLarge(maxBytes);
  const bytes = await readBytes(request, maxBytes);
  if (bytes.length === 0) return undefined;
  let input: unknown;
  try {
    input = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Problem(400, "INVALID_INPUT", `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
  // JSON can nest too deep to store, and 1e999 parses as Infinity.
  checked(() => flatten(input, () => "The body"));
  return input;
}

async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  if (request.bodyUsed) throw bodyTaken();
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  for (let size = 0; reader; ) {
    const { done, value } = await reader.read().catch((error: unknown) => {
      throw isContrailError(error) ? error : new Problem(400, "INVALID_INPUT", "The body broke off before its end.");
    });
    if (done) break;
    size += value.length;
    if (size > maxBytes) {
      // Not cancelled: some servers would then drop the connection before the client has its answer.
      reader.releaseLock();
      throw tooLarge(maxBytes);
    }
    chunks.push(value);
  }
  return Buffer.concat(chunks);
}

function tooLarge(maxBytes: number): Problem {
  return new Problem(413, "LIMIT_EXCEEDED", `The body is past the limit of ${maxBytes} bytes.`);
}
