import { checkOptions, checkSchema, invalidInput, type Schema } from "@contrail-es/runtime";
import { subjectOf } from "./subjects.js";

/** A topic whose messages, and perhaps replies, have a schema. */
export interface Topic<Data extends Schema = Schema, Reply extends Schema | undefined = Schema | undefined> {
  readonly name: string;
  readonly schema: Data;
  /** The schema of replies to `request`, if it has one. */
  readonly reply: Reply;
}

/**
 * Defines a topic that is typed by its schemas, and validated by both the sender and the receiver.
 *
 * @example
 * ```ts
 * import { defineTopic } from "contrail-es/bus";
 * import { z } from "zod";
 *
 * const Price = defineTopic("prices.get", z.object({ sku: z.string() }), { reply: z.number() });
 * ```
 */
export function defineTopic<Data extends Schema, Reply extends Schema | undefined = undefined>(
  name: string,
  schema: Data,
  options: { readonly reply?: Reply } = {},
): Topic<Data, Reply> {
  checkOptions("defineTopic", options, ["reply"]);
  const topic = Object.freeze({ name, schema, reply: options.reply as Reply });
  checkTopic(topic);
  return topic;
}

/** Refuses anything but what `defineTopic` makes. */
function checkTopic(topic: Topic): void {
  if (typeof topic !== "object" || topic === null)
    throw invalidInput("The topic", "a string or made by defineTopic", topic);
  subjectOf(topic.name);
  checkSchema("The topic's schema", topic.schema);
  if (topic.reply !== undefined) checkSchema("The topic's reply", topic.reply);
}

/** A topic's name, and its schemas if it has any. */
export function topicParts(topic: string | Topic): Pick<Topic, "name"> & Partial<Topic> {
  if (typeof topic === "string") return { name: topic };
  checkTopic(topic);
  return topic;
}
