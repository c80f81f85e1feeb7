/** What stands in the place of a personal field once its person has been forgotten. */
export interface Forgotten {
  readonly $forgotten: true;
}

/**
 * Tells whether a personal field has been forgotten, and if not narrows it to its own type.
 *
 * @example
 * ```ts
 * import { type Forgotten, isForgotten } from "contrail-es";
 * declare const email: string | Forgotten;
 *
 * const label = isForgotten(email) ? "(erased)" : email.toLowerCase();
 * ```
 */
export function isForgotten(value: unknown): value is Forgotten {
  return typeof value === "object" && value !== null && (value as Partial<Forgotten>).$forgotten === true;
}
