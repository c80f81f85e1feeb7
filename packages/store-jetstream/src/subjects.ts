import { escapeToken, type StoredMessage, subjectRoot, unescapeToken } from "@contrail-es/connection";
import { type LogEntry, positionAfter } from "@contrail-es/event";
import { ContrailError, formatValue } from "@contrail-es/runtime";

/** Between aggregates and the subjects that they have in a namespace's log. */
export class EventSubjects {
  readonly #prefix: string;

  constructor(namespace: string) {
    this.#prefix = `${subjectRoot(namespace, "events")}.`;
  }

  of(type: string, id: string): string {
    return `${this.#prefix}${escapeToken(type)}.${escapeToken(id)}`;
  }

  entry({ subject, sequence, body }: StoredMessage): LogEntry {
    const dot = subject.indexOf(".", this.#prefix.length);
    const aggregateType = dot < 0 ? undefined : unescapeToken(subject.slice(this.#prefix.length, dot));
    const aggregateId = unescapeToken(subject.slice(dot + 1));
    if (aggregateType && aggregateId) return { sequence, aggregateType, aggregateId, body };
    const message = `The message at sequence ${sequence} has the subject ${formatValue(subject)}, which names no aggregate. Something other than Contrail wrote it.`;
    throw new ContrailError("CORRUPT_HISTORY", message, { position: positionAfter(sequence) });
  }
}
