import { escapeToken, unescapeToken } from "@contrail-es/connection";
import { checkName, invalidInput } from "@contrail-es/runtime";

// Escaping may triple these, and a pattern and its group share one protocol line of 4 KB.
const TOPIC_BYTES = 512;
const GROUP_BYTES = 256;

function partsOf(what: string, text: unknown): string[] {
  checkName(what, text, TOPIC_BYTES);
  const parts = text.split(".");
  if (parts.includes("")) throw invalidInput(what, "parts joined by dots, none of them empty", text);
  return parts;
}

const isWildcard = (part: string): boolean => part === "*" || part === ">";

/** The subject of a topic, below the namespace's root. */
export function subjectOf(topic: unknown): string {
  const parts = partsOf("The topic", topic);
  if (parts.some(isWildcard))
    throw invalidInput("The topic", "without the wildcards * and >, which are for subscribing", topic);
  return parts.map(escapeToken).join(".");
}

/** The subject filter of a pattern, below the namespace's root. */
export function filterOf(pattern: unknown): string {
  const parts = partsOf("The pattern", pattern);
  if (parts.slice(0, -1).includes(">")) throw invalidInput("The pattern", "one with > as its last part only", pattern);
  return parts.map((part) => (isWildcard(part) ? part : escapeToken(part))).join(".");
}

/** The queue name of a group. */
export function queueOf(group: unknown): string {
  checkName("group", group, GROUP_BYTES);
  return escapeToken(group);
}

/** The reverse of `subjectOf`. Throws for a subject that it could not have made. */
export function topicOf(subject: string): string {
  const topic = subject.split(".").map(unescapeToken).join(".");
  if (subjectOf(topic) !== subject) throw new Error("its subject is not that of a topic");
  return topic;
}

/** Whether a filter takes a subject, by the rules of NATS. Both are split at their dots. */
export function matches(filter: readonly string[], subject: readonly string[]): boolean {
  const fits = filter.at(-1) === ">" ? subject.length >= filter.length : subject.length === filter.length;
  return fits && filter.every((part, at) => isWildcard(part) || part === subject[at]);
}
