/**
 * Any value. The compiler types a function whose parameters need no inference before it knows the definition around it,
 * and would widen `type: "Closed"` in its result to `string`. Expecting this type of the result makes it keep literals
 * and tuples.
 */
export type Literals =
  | ""
  | 0
  | 0n
  | true
  | readonly []
  | readonly Literals[]
  | Promise<Literals>
  | { readonly [key: string]: Literals }
  | NonNullable<unknown>
  | null
  | undefined;

/** Any function, whose result keeps its literals. */
export type KeepsLiterals = (...parameters: never[]) => Literals;

/** The same as `Value`. Until that is known, a result of this type keeps its literals. */
// biome-ignore lint/suspicious/noConfusingVoidType: where the value really is unknown, a function may return nothing.
export type WithLiterals<Value> = unknown extends Value ? Literals | void : Value;
