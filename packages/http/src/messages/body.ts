import { ContrailError, flatten, isContrailError } from "@contrail-es/runtime";
import { checkClientInput, Problem } from "./problem.js";

const JSON_TYPE = /^application\/([\w.-]+\+)?json\s*(;|$)/i;

/** The error for a body that something else got to first. */
export function bodyAlreadyReadError(): ContrailError {
  const advice = "Mount the handler before whatever reads it; in authorize, read request.clone().";
  return new ContrailError("MISCONFIGURED", `The request's body was already read, wholly or in part. ${advice}`);
}

/** The JSON in a request, or `undefined` if its body is empty. It stops reading at the limit. */
export async function readJson(request: Request, maxBytes: number): Promise<unknown> {
  // Even with no body: a page of another origin cannot send this type unless a preflight allows it.
  if (!JSON_TYPE.test(request.headers.get("content-type") ?? "")) {
    throw new Problem(415, "INVALID_INPUT", "This request needs the header Content-Type: application/json.");
  }
  if ((request.headers.get("content-encoding") ?? "identity").toLowerCase() !== "identity") {
    throw new Problem(415, "INVALID_INPUT", "The body must not be compressed.");
  }
  const length = Number(request.headers.get("content-length"));
  if (length > maxBytes) throw tooLarge(maxBytes);
  const bytes = await readBytes(request, maxBytes);
  const input = bytes.length === 0 ? undefined : parse(bytes);
  // A server's adapter may have missed all or part of the body. No other JSON is still valid with a part missing.
  if (bytes.length < length && (input === undefined || typeof input === "number")) throw bodyAlreadyReadError();
  if (input === undefined) return undefined;
  // JSON can nest too deep to store, and 1e999 parses as Infinity.
  checkClientInput(() => flatten(input, () => "The body"));
  return input;
}

function parse(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes));
  } catch (error) {
    throw new Problem(400, "INVALID_INPUT", `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
}

async function readBytes(request: Request, maxBytes: number): Promise<Uint8Array> {
  if (request.bodyUsed || request.body?.locked) throw bodyAlreadyReadError();
  const next = chunksOf(request);
  const chunks: Uint8Array[] = [];
  for (let size = 0; ; ) {
    const chunk = await next().catch((error: unknown) => {
      if (isContrailError(error) || error instanceof Problem) throw error;
      throw new Problem(400, "INVALID_INPUT", "The body broke off before its end.");
    });
    if (chunk === undefined) return Buffer.concat(chunks);
    size += chunk.length;
    // The rest is not cancelled: some servers would then drop the connection before the client has its answer.
    if (size > maxBytes) throw tooLarge(maxBytes);
    chunks.push(chunk);
  }
}

/** Gives a body's chunks, one for each call. A polyfill may have a stream of Node's, or only `arrayBuffer()`. */
function chunksOf(request: Request): () => Promise<Uint8Array | undefined> {
  const body: Partial<ReadableStream<Uint8Array>> | null | undefined = request.body;
  if (body === null) return async () => undefined;
  if (body?.getReader) {
    return async () => {
      const reader = (body as ReadableStream<Uint8Array>).getReader();
      return (await reader.read().finally(() => reader.releaseLock())).value;
    };
  }
  const chunks: AsyncIterator<Uint8Array | string, undefined> = body?.[Symbol.asyncIterator]?.() ?? wholeBody(request);
  return async () => {
    const { value } = await chunks.next();
    return typeof value === "string" ? Buffer.from(value) : value;
  };
}

async function* wholeBody(request: Request): AsyncGenerator<Uint8Array, undefined> {
  yield new Uint8Array(await request.arrayBuffer());
}

function tooLarge(maxBytes: number): Problem {
  return new Problem(413, "LIMIT_EXCEEDED", `The body is past the limit of ${maxBytes} bytes.`);
}
