import { hash } from "node:crypto";
import { OWN_ID_PREFIX, type ReceiptKey } from "@contrail-es/aggregate";
import { flatten } from "@contrail-es/runtime";

/**
 * What an operation's receipt is stored under, and what it keeps of the input. Receipts are kept for ever, so neither
 * hash may ever change. docs/reference/format.md states both.
 *
 * The caller's key is stored nowhere, and salts the hash of the input. So a reader of the log cannot confirm a guess at
 * the input, which may be personal, without also guessing the key.
 */
export function operationKey(name: string, callerId: string | undefined, key: string, input: unknown): ReceiptKey {
  const scope = JSON.stringify([name, callerId ?? null, key]);
  return {
    commandId: `${OWN_ID_PREFIX}operation:${hash("sha256", scope, "base64url")}`,
    inputHash: hash("sha256", scope + canonicalText(input, name), "base64url"),
  };
}

/** A text that two inputs share only if they are equal. The order of keys, and keys that hold `undefined`, do not count. */
function canonicalText(input: unknown, name: string): string {
  const what = (): string => `With a commandId, the input of ${name} must be storable. It`;
  const { json, types = [] } = flatten({ input }, what, true);
  const rows = types
    .filter(([path, tag]) => tag !== "undefined" || typeof path.at(-1) === "number")
    .map(([path, tag]) => JSON.stringify([path, tag === "buffer" ? "bytes" : tag]));
  return `${sortedJson(json)}[${rows.sort().join(",")}]`;
}

function sortedJson(json: unknown): string {
  if (typeof json !== "object" || json === null) return JSON.stringify(json);
  if (Array.isArray(json)) return `[${json.map(sortedJson).join(",")}]`;
  const members = Object.keys(json)
    .sort()
    .map((key) => `${JSON.stringify(key)}:${sortedJson((json as Record<string, unknown>)[key])}`);
  return `{${members.join(",")}}`;
}
