/** What stands in the place of a personal field once its person has been forgotten. */
export interface Forgotten {
  readonly $forgotten: true;
}

/** Tells whether a personal field has been forgotten, and if not narrows it to its own type. */
export function isForgotten(value: unknown): value is Forgotten {
  return typeof value === "object" && value !== null && (value as Partial<Forgotten>).$forgotten === true;
}
