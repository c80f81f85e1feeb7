import { ContrailError, isContrailError, messageOf, retry, type Wait } from "@contrail-es/runtime";
import type { JetStreamApiError } from "@nats-io/jetstream";
import { errors } from "@nats-io/transport-node";

/** The codes of the server's errors that Contrail acts on. */
export const SERVER_CODES = {
  noPeers: 10005,
  serverFull: 10023,
  noMessage: 10037,
  streamExists: 10058,
  streamNotFound: 10059,
  guardFailed: 10071,
  notClustered: 10074,
  storeFailed: 10077,
  maxBytesRequired: 10113,
  noTier: 10120,
  streamTooLarge: 10122,
  idleTooLong: 10153,
  batchIncomplete: 10176,
  batchTooLarge: 10199,
} as const;

/** An error as the JetStream API reports it. */
export interface ServerError {
  readonly code?: number;
  readonly err_code?: number;
  readonly description?: string;
}

/**
 * Whether JetStream's client threw this for a refusal by the server, with the given code if there is one. It does not
 * use `instanceof`, because a program that uses only the bus should not have to load that client.
 */
export function isApiError(error: unknown, code?: number): error is JetStreamApiError {
  const candidate = error as Partial<JetStreamApiError> | undefined;
  return typeof candidate?.apiError === "function" && (code === undefined || candidate.code === code);
}

/**
 * A failure of one request that `retryTransient` tries again, so a caller sees it only when its time has run out. This
 * is narrower than `isTransient`: a closed connection or a deleted bucket will not come back during one call.
 */
export class TransientError extends ContrailError {
  readonly #finalError: ContrailError | undefined;

  /**
   * `finalError` names the likely cause, and is thrown instead if the failure lasts until `retryTransient` gives up.
   */
  constructor(message: string, cause?: unknown, finalError?: ContrailError) {
    super("UNAVAILABLE", message, { cause });
    this.#finalError = finalError;
  }

  /** The error to give a caller whose time has run out. */
  static finalError(error: unknown): unknown {
    return (error instanceof TransientError && error.#finalError) || error;
  }
}

/** Nothing listens on the subject, so the request surely had no effect. */
export class NoRespondersError extends TransientError {}

/** Runs `work` until it succeeds, fails for good, or runs out of time. `onGiveUp` may replace the last error. */
export function retryTransient<T>(
  work: (attempt: number) => Promise<T>,
  wait: Wait,
  onGiveUp?: (error: unknown) => never,
): Promise<T> {
  const endsAt = performance.now() + wait.timeoutMs;
  // Nearly all work succeeds at once, so the retry loop is set up only after the first attempt has failed.
  const retryAfter = (error: unknown): Promise<T> => {
    const timeLeft = { timeoutMs: Math.max(0, endsAt - performance.now()), signal: wait.signal };
    let final = error;
    const when = (failure: unknown): boolean => {
      // An attempt that the deadline cut short tells less than the one before it, if that one named a cause.
      const wasCutShort = failure instanceof TransientError && performance.now() >= endsAt - CUT_SHORT_MS;
      if (!wasCutShort || TransientError.finalError(final) === final) final = failure;
      return failure instanceof TransientError;
    };
    const attempt = (count: number): Promise<T> => (count === 1 ? Promise.reject(error) : work(count));
    return retry(attempt, { ...TRANSIENT_RETRY, when }, timeLeft).catch((last: unknown) => {
      const thrown = last instanceof TransientError ? TransientError.finalError(final) : last;
      onGiveUp?.(thrown);
      throw thrown;
    });
  };
  try {
    return work(1).catch(retryAfter);
  } catch (error) {
    return retryAfter(error);
  }
}

// A timer may fire a little before the moment that it was set for.
const CUT_SHORT_MS = 10;

const TRANSIENT_RETRY = {
  firstDelayMs: 2,
  maxDelayMs: 200,
  crowd: { size: 0 },
};

// The server does not lead, the stream is offline, a write to the subject is in flight, another client is creating the
// same stream, the server's queue is full, part of a batch was lost, too many batches are open, or the stream is being
// scaled.
const TRANSIENT_CODES = new Set([10009, 10058, 10118, 10163, 10164, 10167, 10176, 10210, 10226]);
const NO_LEADER = 10008;
const NO_PEERS = SERVER_CODES.noPeers;
const NO_JETSTREAM = new Set([10039, 10076]);

const STORE_IS_FULL =
  "The store is full: raise the stream's max_bytes or max_msgs, the account's max_file or the server's max_file_store.";

/** The limits that may let the same request pass later, with the setting behind each. */
const FULL_ADVICE: Readonly<Record<number, string>> = {
  10002: "The store is full: raise the account's max_file.",
  10023: "The store is full: raise max_file_store on the servers, or free some of their storage.",
  10026: "Raise max_consumers of the stream or the account, or the server's default_max_consumers.",
  10027: "Raise the account's max_streams: a namespace takes up to 6.",
  10028: "Raise the account's max_mem or the server's max_memory_store.",
  10047: STORE_IS_FULL,
};

/** The limits that the same request will never pass. */
const TOO_LARGE_ADVICE: Readonly<Record<number, string>> = {
  10054: "Send less, or raise the stream's max_msg_size.",
  10122: "Raise the account's store_max_stream_bytes.",
  10199: "Change fewer aggregates in one transaction, or raise the server's limits.batch.max_msgs.",
};

const MISCONFIGURED_ADVICE: Readonly<Record<number, string>> = {
  [SERVER_CODES.notClustered]: "Connect to a cluster, or leave replicas out.",
  [SERVER_CODES.noTier]: "The account's tiered_limits have no tier for that many replicas. Pass replicas that it has.",
};

/** The error for a server or account without JetStream. */
export function noJetStream(cause?: unknown): ContrailError {
  const message =
    "JetStream is not enabled on this NATS server or for this account. Start the server with -js, and enable jetstream in the account. On a leaf node, pass the hub's JetStream domain as domain.";
  return new ContrailError("MISCONFIGURED", message, { cause });
}

/** What a refusal by the server means to a caller. `doing` completes "could not ...". */
export function fromServerError(error: ServerError, doing: string): ContrailError {
  const { err_code: code = 0, description = "" } = error;
  const summary = `NATS could not ${doing}: ${description} (error ${code}).`;
  if (NO_JETSTREAM.has(code)) return noJetStream(error);
  const needsDescription = code === SERVER_CODES.storeFailed || code === NO_PEERS;
  const isFull = /maximum (bytes|messages)|insufficient (storage|memory)|no space left|quota exceeded/.test(
    description,
  );
  const full = FULL_ADVICE[code] ?? (needsDescription && isFull ? STORE_IS_FULL : undefined);
  const limit =
    full ??
    TOO_LARGE_ADVICE[code] ??
    (needsDescription && /too? large/.test(description) ? TOO_LARGE_ADVICE[10054] : undefined);
  if (limit)
    return new ContrailError("LIMIT_EXCEEDED", `${summary} ${limit}`, { cause: error, full: full !== undefined });
  // Placing a stream also fails while servers are starting. The description then gives no reason, or says "offline".
  if (code === NO_PEERS && /miscellaneous|tag/.test(description) && !/offline/.test(description)) {
    const advice = "Check max_ha_assets, unique_tag and server_tags on the servers, or ask for fewer replicas.";
    return new ContrailError("MISCONFIGURED", `${summary} ${advice}`, { cause: error });
  }
  if (code === NO_LEADER)
    return new TransientError(`${summary} Too few servers are up, or their storage is full.`, error);
  if (TRANSIENT_CODES.has(code) || code === NO_PEERS || error.code === 503) return new TransientError(summary, error);
  return new ContrailError("MISCONFIGURED", `${summary} ${MISCONFIGURED_ADVICE[code] ?? ""}`.trim(), { cause: error });
}

/** The server's own code for an error from `fromServerError`. */
export function serverCodeOf(error: unknown): number | undefined {
  return ((error as Error | undefined)?.cause as ServerError | undefined)?.err_code;
}

/** The error for a subject that the server's permissions forbid. */
export function forbidden(cause: InstanceType<typeof errors.PermissionViolationError>): ContrailError {
  if (/too many tokens/.test(cause.message)) {
    const message = `NATS refused a subscription to ${cause.subject}. Raise the server's max_subscription_tokens.`;
    return new ContrailError("UNAUTHORIZED", message, { cause });
  }
  const advice = /\.STREAM\.(CREATE|UPDATE)\.[^.]+$/.test(cause.subject)
    ? 'Have an operator run "contrail create" for this namespace, or grant that permission.'
    : "Grant that permission.";
  const message = `This NATS user may not ${cause.operation === "publish" ? "publish" : "subscribe"} to ${cause.subject}. ${advice}`;
  return new ContrailError("UNAUTHORIZED", message, { cause });
}

/** What an error thrown by the NATS client means to a caller. */
export function fromClientError(error: unknown, doing: string): ContrailError {
  if (isContrailError(error)) return error;
  if (isApiError(error)) return fromServerError(error.apiError(), doing);
  const cause = (error as Error | undefined)?.cause;
  if (isApiError(cause)) return fromServerError(cause.apiError(), doing);
  if (cause instanceof errors.PermissionViolationError) return forbidden(cause);
  if (error instanceof errors.PermissionViolationError) return forbidden(error);
  if (error instanceof errors.ClosedConnectionError || error instanceof errors.DrainingConnectionError) {
    return connectionClosed(error);
  }
  return new TransientError(`NATS could not ${doing}: ${messageOf(error)}.`, error);
}

/** The error for a NATS connection that will not come back. */
export function connectionClosed(cause?: unknown): ContrailError {
  const why = cause ? ` (${messageOf(cause)})` : "";
  return new ContrailError("CLOSED", `The NATS connection is closed${why}. Connect again to go on.`, { cause });
}
