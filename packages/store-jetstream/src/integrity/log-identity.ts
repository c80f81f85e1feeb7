import type { StreamIdentity } from "@contrail-es/connection";
import { ContrailError, Listeners } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import { checkSettings, logIdOf } from "../settings.js";
import { ACCEPTED_LOSS } from "./gaps.js";
import { logReplacedError } from "./high-watermark.js";

/**
 * Tells the log that was opened from whatever stands under its name later. Once the log has been replaced or set back,
 * all that the app has cached is suspect. So the error is final, even if the stream grows past where it was.
 */
export class LogIdentity implements StreamIdentity {
  readonly logId: string;
  readonly #listeners = new Listeners<[info: StreamInfo]>();
  #replacedError: ContrailError | undefined;

  constructor(
    private readonly opened: StreamInfo,
    private readonly namespace: string,
    private readonly isWritable: boolean,
  ) {
    this.logId = logIdOf(opened);
  }

  /** Whether the log was found to be replaced or set back. */
  get isReplaced(): boolean {
    return this.#replacedError !== undefined;
  }

  /** Makes every later confirmation throw `error`, unless an earlier error is already recorded. */
  noteReplaced(error: ContrailError): void {
    this.#replacedError ??= error;
  }

  /** Calls `listener` with each description of the stream that passes `confirm`. */
  onConfirmed(listener: (info: StreamInfo) => void): void {
    this.#listeners.add(listener);
  }

  confirm(info: StreamInfo, knownSequence: number): void {
    const { state, config } = info;
    const { name, metadata } = this.opened.config;
    if (logIdOf(info) !== this.logId)
      this.#replacedError ??= logReplacedError(name, "now holds another log than this app opened");
    if (state.last_seq < knownSequence) {
      this.#replacedError ??= logReplacedError(
        name,
        `had reached sequence ${knownSequence}, but now ends at ${state.last_seq}`,
      );
    }
    if (this.isWritable && config.metadata?.[ACCEPTED_LOSS] !== metadata?.[ACCEPTED_LOSS]) {
      const message = `A loss in the stream ${name} was accepted, and this app may remember what was lost. Restart it.`;
      this.#replacedError ??= new ContrailError("LOG_REPLACED", message);
    }
    if (this.#replacedError) throw this.#replacedError;
    if (this.isWritable) checkSettings(info, this.namespace);
    this.#listeners.emit(info);
  }

  missing(): ContrailError {
    return this.#replacedError ?? logReplacedError(this.opened.config.name, "that this app opened is gone");
  }
}
