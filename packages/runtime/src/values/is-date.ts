/** Tells whether a value is a `Date`, also one from another realm, such as the `vm` context of a test runner. */
export function isDate(value: unknown): value is Date {
  try {
    Date.prototype.getTime.call(value);
    return true;
  } catch {
    return false;
  }
}
