import { abortError, ContrailError, Deadline, sleep, type Wait } from "@contrail-es/runtime/portable";
import type { KnownPositions } from "../known-positions.js";
import type { ClientSettings } from "../options.js";
import { type Failure, isPastEnd, unexpectedAnswer } from "./failure.js";
import { type JsonObject, objectIn } from "./json.js";
import { Retries } from "./retries.js";
import { type HandlerRequest, send } from "./transport.js";

// Had an earlier attempt been stored, the server would have sent its result in place of these. That is not so for
// INVALID_INPUT: the input is checked first, by a schema that may have changed or may look at the time.
const VERDICTS = ["REJECTED", "VERSION_CONFLICT"];

/** Repeats a request until it is answered, fails for good or runs out of time. With `positions`, it reads after them. */
export async function call<Answer>(
  settings: ClientSettings,
  request: HandlerRequest,
  wait: Wait,
  answerIn: (body: JsonObject) => Answer | undefined,
  positions?: KnownPositions,
): Promise<Answer> {
  const [deadline, retries] = [new Deadline(wait), new Retries()];
  let mayBeStored = false;

  async function read(response: Response): Promise<Failure | { answer: Answer }> {
    const answer = answerIn(objectIn(await response.text()));
    return answer ? { answer } : unexpectedAnswer(request.what);
  }

  for (;;) {
    const after = positions?.highest;
    const outcome = await send(settings, { ...request, parameters: { ...request.parameters, after } }, deadline, read);
    if ("answer" in outcome) return outcome.answer;
    if (after && isPastEnd(outcome)) {
      positions?.forgetFrom(after);
      continue;
    }
    let { error } = outcome;
    if (request.body && outcome.mayHaveRun) mayBeStored = true;
    const delayMs = retries.delayMsAfter(outcome);
    if (delayMs < deadline.timeoutMs) {
      await sleep(delayMs, wait.signal).catch(() => {});
      if (!wait.signal?.aborted) continue;
      error = abortError(wait.signal);
    }
    if (!mayBeStored || VERDICTS.includes(error.code)) throw error;
    const message = `${request.what} may have been stored. Repeat it with its idempotencyKey. ${error.message}`;
    throw new ContrailError("OUTCOME_UNKNOWN", message, { cause: error });
  }
}
