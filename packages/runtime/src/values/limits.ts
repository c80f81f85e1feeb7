/** The limits on any value. docs/reference/limits.md states them for users; raising one is safe, lowering one breaks programs. */
export const VALUE_LIMITS = {
  /** Levels of objects and arrays inside each other. */
  nesting: 200,
  /** JSON values in one thing that is stored or sent, with those of its type table. */
  values: 2_000_000,
  /** Bytes in one thing that is stored or sent, whatever the server would take. */
  valueBytes: 64 * 1024 * 1024,
} as const;
