import type { DecidedEvent } from "@contrail-es/event";
import type { InputOf, OutputOf, Schema, Schemas } from "@contrail-es/runtime";
import type { Forgotten } from "@contrail-es/store";

type PersonalKeys<Data> = {
  [Key in keyof Data]-?: [Extract<Data[Key], Forgotten>] extends [never] ? never : Key;
}[keyof Data];

/** What a schema accepts, with `Forgotten` allowed in the fields that `personal` marks. */
type PartData<S extends Schema, Input = InputOf<S>> =
  | Input
  | (OutputOf<S> extends Readonly<Record<string, unknown>>
      ? [PersonalKeys<OutputOf<S>>] extends [never]
        ? never
        : { [Key in keyof Input]: Key extends PersonalKeys<OutputOf<S>> ? Input[Key] | Forgotten : Input[Key] }
      : never);

/** One of today's events, as a function in `retired` returns it. `data` may be left out where its schema takes `undefined`. */
export type EventPart<Events extends Schemas> = {
  [Type in keyof Events & string]: { readonly type: Type } & (undefined extends InputOf<Events[Type]>
    ? { readonly data?: PartData<Events[Type]> }
    : { readonly data: PartData<Events[Type]> });
}[keyof Events & string];

/**
 * The compiler types a function whose parameters are all annotated before it knows the events, and would widen
 * `type: "Closed"` in its result to `string`. This tells it to keep the literals, and is `never` once the events are known.
 */
type KeepPartLiterals<Events> = string extends keyof Events ? { readonly type: ""; readonly data: LiteralData } : never;
type LiteralData = "" | 0 | true | readonly LiteralData[] | { readonly [key: string]: LiteralData };

/** What `retired` says of one stored event type: a function, or a function with the names of the type's personal fields. */
export type RetiredEvent<Events extends Schemas> =
  | ((data: never, stored: DecidedEvent) => readonly (EventPart<Events> | KeepPartLiterals<Events>)[])
  | {
      /** The fields that were marked as personal when events of this type were stored. */
      readonly personal: readonly string[];
      readonly convert: (
        data: never,
        stored: DecidedEvent,
      ) => readonly (EventPart<Events> | KeepPartLiterals<Events>)[];
    };
