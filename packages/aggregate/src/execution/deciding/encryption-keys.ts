import type { NewEvent } from "@contrail-es/event";
import { ContrailError, Deadline, formatValue, invalidInput, isPromise } from "@contrail-es/runtime";
import {
  type Commits,
  checkSubject,
  type EventAddress,
  isPlainSubject,
  type Keyring,
  type Keys,
  type SealableEvent,
} from "@contrail-es/store";
import type { CompiledAggregate } from "../../definition/compiled-aggregate.js";
import type { Decide } from "../request.js";

// Keys are fetched as part of deciding, whose timeout error blames the user's code. So the fetch times out this much
// sooner, and the caller gets the key store's error.
const HEAD_START_MS = 25;

const keyFetches = new WeakSet<Promise<unknown>>();

/** The deadline for fetching keys on behalf of a call that has this deadline. */
export function keyDeadline({ timeoutMs, signal }: Deadline): Deadline {
  return new Deadline({ timeoutMs: Math.max(1, timeoutMs - HEAD_START_MS), signal });
}

/** Wraps `decide` so that its events carry the keys with which their personal fields will be encrypted. */
export function withEncryptionKeys(
  decide: Decide,
  compiled: CompiledAggregate,
  aggregateId: string,
  commits: Commits,
  deadline: Deadline,
): Decide {
  if (!compiled.hasPersonalFields) return decide;
  const at = { aggregateType: compiled.name, aggregateId };
  const attach = (events: readonly NewEvent[]): ReturnType<Decide> =>
    attachKeys(events, at, compiled, commits, deadline);
  return (state, version) => {
    const decided = decide(state, version);
    return isPromise(decided) ? decided.then(attach) : attach(decided);
  };
}

/** Whether a `Decide` gave this promise only because it had to fetch keys. The user's own code has then finished. */
export function isKeyFetch(decided: Promise<unknown>): boolean {
  return keyFetches.has(decided);
}

/** Gives no promise if the keys are in memory, since an asynchronous `decide` costs more than the encryption. */
function attachKeys(
  events: readonly NewEvent[],
  at: EventAddress,
  compiled: CompiledAggregate,
  commits: Commits,
  deadline: Deadline,
): ReturnType<Decide> {
  const subjects: string[] = [];
  const groups = events.map(({ type, data }) => {
    const presentFields: string[][] = [];
    for (const { fields, subject } of compiled.events.get(type)?.personal ?? []) {
      if (typeof data !== "object" || data === null || Array.isArray(data)) {
        throw invalidInput(`The data of ${formatValue(type)}, which has personal fields,`, "an object", typeof data);
      }
      const present = fields.filter(
        (field) => Object.hasOwn(data, field) && (data as Record<string, unknown>)[field] !== undefined,
      );
      if (present.length === 0) continue;
      const whose = subjectOf(type, () => subject({ aggregateId: at.aggregateId, data }));
      if (!isPlainSubject(whose)) checkSubject(`The subject of ${formatValue(type)}`, whose);
      subjects.push(whose);
      presentFields.push(present);
    }
    return presentFields;
  });
  if (subjects.length === 0) return events;
  const withKeys = ({ keys, names }: { keys: Keys; names: string[] }): SealableEvent[] => {
    let next = 0;
    return events.map((event, index) => {
      const own = (groups[index] ?? []).map((fields) => ({ key: names[next++] as string, fields }));
      return own.length === 0 ? event : Object.assign({ sealing: { at, keys, groups: own } }, event);
    });
  };
  const keyring = commits.keyring as Keyring;
  const cached = keyring.cachedOfSubjects(subjects);
  if (cached) return withKeys(cached);
  const fetched = keyring.ofSubjects(subjects, keyDeadline(deadline)).then(withKeys);
  keyFetches.add(fetched);
  return fetched;
}

function subjectOf(type: string, ask: () => unknown): unknown {
  try {
    return ask();
  } catch {
    const message = `The subject function of ${formatValue(type)} threw. Its error is withheld, since it may hold personal data.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
}
