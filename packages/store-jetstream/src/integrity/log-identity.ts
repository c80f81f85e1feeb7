import type { StreamIdentity } from "@contrail-es/connection";
import { ContrailError } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { checkSettings, logIdOf } from "../open-stream.js";
import { ACCEPTED_LOSS } from "./gaps.js";
import { logReplaced } from "./high-watermark.js";

/**
 * Tells the log that was opened from whatever stands under its name later. Once it has been replaced or set back, all
 * that the app has cached is suspect, so the verdict is final even if the stream grows past where it was.
 */
export class LogIdentity implements StreamIdentity {
  readonly logId: string;
  verdict: ContrailError | undefined;
  /** Hears of each description of the stream that passes. */
  onConfirmed: ((info: StreamInfo) => void) | undefined;

  constructor(
    private readonly opened: StreamInfo,
    private readonly namespace: string,
    private readonly writes: boolean,
  ) {
    this.logId = logIdOf(opened);
  }

  confirm(info: StreamInfo, seen: number): void {
    const { state, config } = info;
    const { name, metadata } = this.opened.config;
    if (logIdOf(info) !== this.logId) this.verdict ??= logReplaced(name, "now holds another log than this app opened");
    if (state.last_seq < seen) {
      this.verdict ??= logReplaced(name, `had reached sequence ${seen}, but now ends at ${state.last_seq}`);
    }
    if (this.writes && config.metadata?.[ACCEPTED_LOSS] !== metadata?.[ACCEPTED_LOSS]) {
      const message = `A loss in the stream ${name} was accepted, and this app may remember what was lost. Restart it.`;
      this.verdict ??= new ContrailError("LOG_REPLACED", message);
    }
    if (this.verdict) throw this.verdict;
    if (this.writes) checkSettings(info, this.namespace);
    this.onConfirmed?.(info);
  }

  missing(): ContrailError {
    return this.verdict ?? logReplaced(this.opened.config.name, "that this app opened is gone");
  }
}
