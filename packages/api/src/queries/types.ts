import type { ProjectionDefinition } from "@contrail-es/projection";
import type { InputOf, Schema } from "@contrail-es/runtime";

/** A named query on a view. `Value` is what a caller gets of each document. */
export interface QueryDefinition<
  Name extends string = string,
  Input extends Schema = Schema,
  Value = unknown,
  CallerSchema extends Schema | undefined = Schema | undefined,
> {
  readonly name: Name;
  readonly input: Input;
  readonly caller: CallerSchema;
  readonly view: ProjectionDefinition;
  /** Only for the compiler, which infers a client's types from it. It is absent at run time. */
  readonly "~types"?: { readonly input: InputOf<Input>; readonly value: Value };
}
