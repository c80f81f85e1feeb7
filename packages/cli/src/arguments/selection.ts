import { type DocumentSelection, selectionFrom } from "@contrail-es/app";
import { ContrailError, formatValue, messageOf } from "@contrail-es/runtime";
import { time } from "./usage.js";

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const TOKEN = new RegExp(String.raw`(?:new\s+)?Date\(\s*(${STRING})\s*\)|(${STRING}|[\w$.+-]+)(\s*:)?`, "g");
const EXAMPLE = '{"teacher": "ada", "created": {"gte": Date("2026-01-31")}, "cents": {"lt": 500n}}';

/** Reads conditions and orders as a person types them. An order is a list such as `created:desc,title`. */
export function parseSelection(wheres: readonly string[], orders: readonly string[]): DocumentSelection {
  return selectionFrom(wheres.map(parseWhere), orders.flatMap((order) => order.split(",")).map(parseOrder));
}

/** Reads a key that is written as a JSON string, which can hold what an argument or an address cannot. */
export function parseQuotedKey(text: string): string {
  try {
    const key: unknown = JSON.parse(text);
    if (typeof key === "string") return key;
  } catch {
    // Refused below.
  }
  throw refusal('A quoted key must be a JSON string, such as "a\\u0000b".');
}

/** JSON in which names need no quotes, and which also has `Date("…")` and `123n`. Nothing in it is run. */
function parseWhere(text: string): unknown {
  // Each value that JSON lacks becomes a string, so each string gets a first letter that says what it stands for.
  const json = text.replace(TOKEN, (token: string, date?: string, word = "", colon?: string) => {
    if (date) return `"d${date.slice(1)}`;
    if (colon) return word.startsWith('"') ? token : `"${word}":`;
    if (word.startsWith('"')) return `"s${word.slice(1)}`;
    // As a number, a long integer would be rounded, and match its neighbours.
    const isBig = /^-?\d+n$/.test(word) || (/^-?\d+$/.test(word) && !Number.isSafeInteger(Number(word)));
    return isBig ? `"n${word.replace("n", "")}"` : token;
  });
  try {
    return JSON.parse(json, (_name, value: unknown) => (typeof value === "string" ? untagged(value) : value));
  } catch (error) {
    if (error instanceof ContrailError) throw error;
    throw refusal(`The conditions cannot be read. Write them as JSON, with text in double quotes, as in ${EXAMPLE}.`);
  }
}

function untagged(tagged: string): unknown {
  const text = tagged.slice(1);
  if (tagged.startsWith("s")) return text;
  if (tagged.startsWith("n")) return BigInt(text);
  try {
    return time(text);
  } catch (error) {
    throw refusal(`Date(${formatValue(text)}) is no date. ${messageOf(error)}`);
  }
}

function parseOrder(text: string): object {
  const at = text.lastIndexOf(":");
  const name = (at < 0 ? text : text.slice(0, at)).trim();
  const direction = at < 0 ? "asc" : text.slice(at + 1).trim();
  if (name !== "" && !/\s(asc|desc)$/i.test(name) && /^(asc|desc)$/.test(direction)) return { [name]: direction };
  throw refusal(`Cannot sort by ${formatValue(text)}. Give fields with commas between, as in created:desc,title.`);
}

function refusal(message: string): ContrailError {
  return new ContrailError("INVALID_INPUT", message);
}
