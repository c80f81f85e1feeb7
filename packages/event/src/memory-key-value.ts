import type { KeyValue, KeyValueEntry } from "./key-value.js";
import { DEFAULT_MAX_BODY_BYTES } from "./memory-log.js";

/** A bucket that lives in this process. */
export function memoryKeyValue(): KeyValue {
  const entries = new Map<string, KeyValueEntry>();
  let revision = 0;
  return {
    maxValueBytes: DEFAULT_MAX_BODY_BYTES,
    get: async (key) => entries.get(JSON.stringify(key)),
    async put(key, value) {
      entries.set(JSON.stringify(key), { value, revision: ++revision });
    },
  };
}
