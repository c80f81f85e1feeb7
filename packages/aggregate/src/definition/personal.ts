import type { NewEvent } from "@contrail-es/event";
import {
  ContrailError,
  checkFunction,
  checkOptions,
  checkSchema,
  Deadline,
  formatValue,
  type InputOf,
  invalidInput,
  type OutputOf,
  type Schema,
  type Wait,
} from "@contrail-es/runtime";
import {
  type Commits,
  checkSubject,
  type EventAddress,
  type Forgotten,
  type Keyring,
  type SealableEvent,
} from "@contrail-es/store";
import type { CompiledAggregate } from "./compiled-aggregate.js";

const PERSONAL = Symbol.for("contrail.personal");
// Keys are fetched as part of deciding, whose own timeout blames the schema. The key store's must come first.
const HEAD_START_MS = 25;

/** Which fields of an event are one person's. */
export interface PersonalRule {
  readonly fields: readonly string[];
  readonly subject: (event: { readonly aggregateId: string; readonly data: unknown }) => unknown;
}

/** Data in which some fields may have been forgotten. */
export type Forgettable<Data, Field> = { [Key in keyof Data]: Key extends Field ? Data[Key] | Forgotten : Data[Key] };

/**
 * Marks fields of an event as one person's. They are stored encrypted with that person's key, and read as `Forgotten`
 * after `app.forget`. Wrap the result again for the fields of a second person.
 */
export function personal<S extends Schema<unknown, object>, const Field extends keyof OutputOf<S> & string>(
  schema: S,
  options: {
    readonly fields: readonly Field[];
    /** Whose they are: what `app.forget` will be given. Defaults to the aggregate's id. */
    readonly subject?: ((event: { readonly aggregateId: string; readonly data: OutputOf<S> }) => string) | undefined;
  },
): Schema<InputOf<S>, Forgettable<OutputOf<S>, Field>> {
  checkSchema("The schema given to personal", schema);
  checkOptions("personal", options, ["fields", "subject"]);
  const { fields, subject = ({ aggregateId }) => aggregateId } = options;
  if (!Array.isArray(fields) || fields.length === 0 || !fields.every((field) => typeof field === "string")) {
    throw invalidInput("fields", "an array of one or more names", fields);
  }
  checkFunction("subject", subject);
  const rules = [...personalRulesOf(schema), { fields: [...fields], subject }];
  const twice = rules.flatMap((rule) => rule.fields).find((field, index, all) => all.indexOf(field) < index);
  if (twice !== undefined)
    throw new ContrailError("INVALID_INPUT", `${formatValue(twice)} is marked as personal twice.`);
  return { "~standard": schema["~standard"], [PERSONAL]: rules } as unknown as Schema<InputOf<S>, never>;
}

/** What `personal` has said of a schema. */
export function personalRulesOf(schema: Schema): readonly PersonalRule[] {
  return (schema as { [PERSONAL]?: readonly PersonalRule[] })[PERSONAL] ?? [];
}

/** Valid events, with the keys that their personal fields are to be sealed with. */
export async function withKeys(
  events: readonly NewEvent[],
  at: EventAddress,
  rules: CompiledAggregate,
  commits: Commits,
  wait: Wait,
): Promise<readonly SealableEvent[]> {
  const groups = events.map(({ type, data }) =>
    (rules.events.get(type)?.personal ?? []).flatMap(({ fields, subject }) => {
      if (typeof data !== "object" || data === null || Array.isArray(data)) {
        throw invalidInput(`The data of ${formatValue(type)}, which has personal fields,`, "an object", typeof data);
      }
      const present = fields.filter(
        (field) => Object.hasOwn(data, field) && (data as Record<string, unknown>)[field] !== undefined,
      );
      if (present.length === 0) return [];
      const whose = subjectOf(type, () => subject({ aggregateId: at.aggregateId, data }));
      checkSubject(`The subject of ${formatValue(type)}`, whose);
      return [{ whose, fields: present }];
    }),
  );
  const subjects = groups.flat().map(({ whose }) => whose);
  if (subjects.length === 0) return events;
  const sooner = new Deadline({ timeoutMs: Math.max(1, wait.timeoutMs - HEAD_START_MS), signal: wait.signal });
  const { keys, names } = await (commits.keyring as Keyring).ofSubjects(subjects, sooner);
  let next = 0;
  return events.map((event, index) => {
    const own = (groups[index] ?? []).map(({ fields }) => ({ key: names[next++] as string, fields }));
    return own.length === 0 ? event : { ...event, sealing: { at, keys, groups: own } };
  });
}

function subjectOf(type: string, ask: () => unknown): unknown {
  try {
    return ask();
  } catch {
    const message = `The subject function of ${formatValue(type)} threw. Its error is withheld, since it may hold personal data.`;
    throw new ContrailError("INVALID_INPUT", message);
  }
}
