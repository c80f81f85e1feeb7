import type { StreamIdentity } from "@contrail-es/connection";
import { ContrailError } from "@contrail-es/event";
import { checkSettings, logIdOf } from "./open-stream.js";

/**
 * Tells the log that was opened from whatever stands under its name later. Once it has been replaced or set back, all
 * that the app has cached is suspect, so the verdict is final even if the stream grows past where it was.
 */
export function logIdentity(name: string, namespace: string, logId: string, writes: boolean): StreamIdentity {
  let verdict: ContrailError | undefined;
  const replaced = (what: string): ContrailError =>
    new ContrailError(
      "LOG_REPLACED",
      `The stream ${name} ${what}. Restore it if that was not meant, then restart the app.`,
    );

  return {
    confirm(info, seen) {
      const { state } = info;
      if (logIdOf(info) !== logId) verdict ??= replaced("now holds another log than this app opened");
      if (state.last_seq < seen)
        verdict ??= replaced(`had reached sequence ${seen}, but now ends at ${state.last_seq}`);
      if (verdict) throw verdict;
      if (writes) checkSettings(info, namespace);
    },
    missing: () => verdict ?? replaced("that this app opened is gone"),
  };
}
