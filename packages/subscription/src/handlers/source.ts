import { type CompiledAggregate, compiledAggregateOf } from "@contrail-es/aggregate";
import { ContrailError, checkFunction, checkName, checkObject, formatValue, invalidInput } from "@contrail-es/runtime";

const EVERY_EVENT = "every event";

/** The aggregates that a subscription or view reads, by type. */
export type Source = ReadonlyMap<string, CompiledAggregate>;

/** Refuses a name for a subscription or view. */
export function checkSubscriptionName(name: unknown): asserts name is string {
  checkName("The name", name, 128);
  if (name.includes("@")) throw invalidInput("The name", 'free of "@", which sets off the version of a view', name);
}

/** Checks a `from`. */
export function sourceFrom(from: unknown): Source {
  if (!Array.isArray(from) || from.length === 0) throw invalidInput("from", "an array of one or more aggregates", from);
  const source = new Map(from.map(compiledAggregateOf).map((aggregate) => [aggregate.name, aggregate]));
  if (source.size < from.length) throw new ContrailError("INVALID_INPUT", "from lists two aggregates with one name.");
  return source;
}

/** Checks handlers by event type. A handler for an event that cannot occur is a mistake that would never show itself. */
export function handlersFrom<Handler>(what: string, handlers: unknown, source: Source): ReadonlyMap<string, Handler> {
  checkObject(what, handlers);
  const entries = Object.entries(handlers).filter(([, handler]) => handler !== undefined);
  for (const [type, handler] of entries) {
    checkFunction(`${what}.${type}`, handler);
    if ([...source.values()].some((aggregate) => aggregate.events.has(type))) continue;
    const isRetired = [...source.values()].some(({ retired }) => retired?.has(type));
    const advice = isRetired ? " It is retired, so handle the events that it becomes." : "";
    throw new ContrailError(
      "INVALID_INPUT",
      `${what} has ${formatValue(type)}, which is no event of ${[...source.keys()].join(" or ")}.${advice}`,
    );
  }
  return new Map(entries);
}

/** Whether any event of these types, or of any type, has personal fields. */
export function isPersonal(source: Source, types: ReadonlySet<string> | undefined): boolean {
  return countPersonalFields(source, types) > 0;
}

/** How many fields of the events of these types, or of any type, are marked as personal. */
export function countPersonalFields(source: Source, types: ReadonlySet<string> | undefined): number {
  return [...source.values()].flatMap((aggregate) =>
    [...(types ?? aggregate.events.keys())].flatMap((type) => aggregate.personalFields(type)),
  ).length;
}

/** What a definition reads, in words that stay the same however its code is compiled. */
export function shapeOf(source: Source, types: Iterable<string> | undefined): string {
  const handled = types ? [...new Set(types)].sort().join(", ") : EVERY_EVENT;
  return `${handled} from ${[...source.keys()].sort().join(", ")}`;
}

/** Whether one shape surely reads all that another does. "Every event" means only those that its own code knows. */
export function readsAllOf(shape: string, other: string): boolean {
  const parts = (text: string): string[][] => text.split(" from ").map((list) => list.split(", "));
  const own = parts(shape);
  return parts(other).every((names, at) => names.every((name) => name !== EVERY_EVENT && own[at]?.includes(name)));
}
