import { isPromise, type Schema } from "@contrail-es/runtime";

// A state, or an event's data, may be `undefined` on purpose, so that result alone does not show a missing `return`.

const RETURNS_UNDEFINED = /(?:=>|\breturn|[?:])\s*\(?(?:undefined\b|void 0)|\breturn\s*[;}]/;
const CONCISE_ARROW = /^(?:[\w$]+|\([^)]*\))\s*=>\s*[^\s{]/;

/** Whether a function's source says that it may give `undefined`. */
export function mayReturnUndefined(code: (...parameters: never[]) => unknown): boolean {
  const source = String(code);
  return RETURNS_UNDEFINED.test(source) && (/\breturn\b/.test(source) || CONCISE_ARROW.test(source));
}

/** Whether a schema refuses `undefined`. Gives false for a schema that is asynchronous or throws. */
export function refusesUndefined(schema: Schema): boolean {
  try {
    const result = schema["~standard"].validate(undefined);
    if (!isPromise(result)) return result.issues !== undefined;
    result.then(undefined, () => {});
    return false;
  } catch {
    return false;
  }
}
