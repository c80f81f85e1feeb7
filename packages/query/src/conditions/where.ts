import type { QueryValue } from "@contrail-es/event";
import type { FieldName, FieldType } from "../fields.js";

/** What a field of this type can be compared with. */
export type Operand<Value> = unknown extends Value ? QueryValue : Extract<Value, QueryValue>;

/** What a field must be: equal to a value, or all that these operators say. */
export type Condition<Value = unknown> =
  | Operand<Value>
  | {
      /** Anything but this value, also null and a missing field. */
      readonly not?: Operand<Value>;
      /** One of these values. An empty list matches nothing. */
      readonly in?: readonly Operand<Value>[];
      /** A greater value of the same kind. */
      readonly gt?: NonNullable<Operand<Value>>;
      /** A greater or equal value of the same kind. */
      readonly gte?: NonNullable<Operand<Value>>;
      /** A smaller value of the same kind. */
      readonly lt?: NonNullable<Operand<Value>>;
      /** A smaller or equal value of the same kind. */
      readonly lte?: NonNullable<Operand<Value>>;
      /** A string that begins with this one. */
      readonly startsWith?: [Extract<Operand<Value>, string>] extends [never] ? never : string;
      /** An array or a set that holds this value. */
      readonly has?: unknown extends Value
        ? QueryValue
        : Value extends readonly (infer Element)[] | ReadonlySet<infer Element>
          ? Operand<Element>
          : never;
    };

/** Which documents a query is about: those that meet the condition on each field, and one of those in `or`. */
export type Where<Document = unknown> =
  string extends FieldName<Document>
    ? { readonly [name: string]: Condition | readonly Where[] }
    : { readonly [Name in Exclude<FieldName<Document>, "or">]?: Condition<FieldType<Document, Name>> } & {
        /** At least one of these must match. An empty list matches nothing. */
        readonly or?: readonly Where<Document>[];
      };

/** The names in a `where`, with those in its alternatives, or in an `orderBy`, that are not among `Names`. */
export type UnknownNames<Given, Names, Above extends unknown[] = []> = Given extends object
  ? {
      [Name in keyof Given & string]-?: Name extends "or"
        ? Given[Name] extends readonly (infer Alternative)[]
          ? Above["length"] extends 4
            ? never
            : UnknownNames<Alternative, Names, [...Above, Name]>
          : never
        : string extends Name
          ? never
          : Exclude<Name, Names>;
    }[keyof Given & string]
  : never;
