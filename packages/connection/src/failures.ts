import { ContrailError, Deadline, isContrailError, messageOf, retry, type Wait } from "@contrail-es/event";
import { JetStreamApiError } from "@nats-io/jetstream";
import { errors } from "@nats-io/transport-node";

/** The codes of the server's errors that Contrail acts on. */
export const SERVER_CODES = {
  noMessage: 10037,
  streamExists: 10058,
  streamNotFound: 10059,
  guardFailed: 10071,
  storeFailed: 10077,
} as const;

/** An error as the JetStream API reports it. */
export interface ServerError {
  readonly code?: number;
  readonly err_code?: number;
  readonly description?: string;
}

/** A failure that may pass, so that trying again is right. It reaches the caller only when time has run out. */
export class Transient extends ContrailError {
  constructor(message: string, cause?: unknown) {
    super("UNAVAILABLE", message, { cause });
  }
}

/** Nothing listens on the subject, so the request surely had no effect. */
export class NoResponders extends Transient {}

/** Runs `work` until it succeeds, fails for good, or runs out of time. `failed` may throw another error than the last. */
export function persist<T>(
  work: (attempt: number) => Promise<T>,
  wait: Wait,
  failed?: (error: unknown) => never,
): Promise<T> {
  const deadline = wait instanceof Deadline ? wait : new Deadline(wait);
  // Nearly all work succeeds at once, and is spared the loop.
  const again = (error: unknown): Promise<T> =>
    retry((attempt) => (attempt === 1 ? Promise.reject(error) : work(attempt)), PERSIST, deadline).catch(failed);
  try {
    return work(1).catch(again);
  } catch (error) {
    return again(error);
  }
}

const PERSIST = {
  firstDelayMs: 2,
  maxDelayMs: 200,
  crowd: { size: 0 },
  when: (error: unknown) => error instanceof Transient,
};

// No leader yet, the stream is offline, a write to the subject is in flight, a rival is creating the
// same stream, the server's queue is full, part of a batch was lost, or too many batches are open.
const PASSING = new Set([10008, 10009, SERVER_CODES.streamExists, 10118, 10164, 10167, 10176, 10210]);
// Limits of the account, of the server's storage, of the stream, or of one message or batch.
const FULL = new Set([10002, 10023, 10026, 10027, 10028, 10047, 10054, 10199]);
const TOO_LARGE = new Set([10054, 10199]);
const NO_PEERS = 10005;
const NOT_CLUSTERED = 10074;
const NO_JETSTREAM = new Set([10039, 10076]);

/** The error for a server or account without JetStream. */
export function noJetStream(cause?: unknown): ContrailError {
  const message =
    "JetStream is not enabled on this NATS server or for this account. Start the server with -js, and enable jetstream in the account.";
  return new ContrailError("MISCONFIGURED", message, { cause });
}

/** What a refusal by the server means to a caller. `doing` completes "could not ...". */
export function fromServer(error: ServerError, doing: string): ContrailError {
  const code = error.err_code ?? 0;
  const said = `NATS could not ${doing}: ${error.description} (error ${code}).`;
  if (NO_JETSTREAM.has(code)) return noJetStream(error);
  const full = /maximum (bytes|messages)|insufficient (storage|memory)|too? large/.test(error.description ?? "");
  if (FULL.has(code) || ((code === SERVER_CODES.storeFailed || code === NO_PEERS) && full)) {
    const advice = "The store is full or a limit was reached: raise the limit of the stream, account or server.";
    return new ContrailError("LIMIT_EXCEEDED", `${said} ${advice}`, { cause: error, full: !TOO_LARGE.has(code) });
  }
  if (PASSING.has(code) || code === NO_PEERS || error.code === 503) return new Transient(said, error);
  const advice = code === NOT_CLUSTERED ? " Connect to a cluster, or leave replicas out." : "";
  return new ContrailError("MISCONFIGURED", said + advice, { cause: error });
}

/** The error for a subject that the server's permissions forbid. */
export function forbidden(cause: InstanceType<typeof errors.PermissionViolationError>): ContrailError {
  const advice = /^\$JS\.API\.STREAM\.(CREATE|UPDATE)\./.test(cause.subject)
    ? 'Have an operator run "contrail create" for this namespace, or grant that permission.'
    : "Grant that permission.";
  const message = `This NATS user may not ${cause.operation === "publish" ? "publish" : "subscribe"} to ${cause.subject}. ${advice}`;
  return new ContrailError("UNAUTHORIZED", message, { cause });
}

/** What an error thrown by the NATS client means to a caller. */
export function fromClient(error: unknown, doing: string): ContrailError {
  if (isContrailError(error)) return error;
  if (error instanceof JetStreamApiError) return fromServer(error.apiError(), doing);
  const cause = (error as Error | undefined)?.cause;
  if (cause instanceof JetStreamApiError) return fromServer(cause.apiError(), doing);
  if (cause instanceof errors.PermissionViolationError) return forbidden(cause);
  if (error instanceof errors.PermissionViolationError) return forbidden(error);
  if (error instanceof errors.ClosedConnectionError || error instanceof errors.DrainingConnectionError) {
    return connectionClosed(error);
  }
  return new Transient(`NATS could not ${doing}: ${messageOf(error)}.`, error);
}

/** The error for a NATS connection that will not come back. */
export function connectionClosed(cause?: unknown): ContrailError {
  const why = cause ? ` (${messageOf(cause)})` : "";
  return new ContrailError("CLOSED", `The NATS connection is closed${why}. Connect again to go on.`, { cause });
}
