import type { Position, RecordedEvent } from "@contrail-es/event";

/** What a command did. */
export interface Outcome<State = unknown, Event = RecordedEvent> {
  /** The state right after the command. It is a copy, and yours to keep. */
  readonly state: State;
  /** The aggregate's version right after the command. */
  readonly version: number;
  /** The position of the aggregate's last event at that version. Pass it as `after` to read your own write. */
  readonly position: Position;
  /** The events that the command caused. */
  readonly events: readonly Event[];
}
