import type fc from "fast-check";

/** Something that must hold for all inputs. `runs` is how many the default suite tries. */
export interface Property {
  readonly name: string;
  readonly runs: number;
  readonly holds: fc.IRawProperty<unknown>;
}

/** What a call gave, or what it threw. */
export function attempt(call) {
  try {
    return { value: call() };
  } catch (error) {
    return { error };
  }
}
