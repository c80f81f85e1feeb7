import { ContrailError, formatValue, VALUE_LIMITS } from "@contrail-es/runtime";

// A `Map` takes two levels of JSON for each of its own.
const MAX_DEPTH = 2 * VALUE_LIMITS.nesting + 10;

const NUMBER = /[-+.\deE]+/y;
const MAYBE_LARGE_NUMBER = /[:,[]\s*-?(?:\d{16}|[\d.]+[eE])/;

/**
 * Refuses valid JSON that would not come back as it was written: too deep, or with a number that JavaScript changes.
 */
export function checkJsonSurvives(json: string): void {
  // Too short to nest that deep, and with no run of digits or exponent that could pass the safe integers.
  if (json.length <= 2 * MAX_DEPTH && !MAYBE_LARGE_NUMBER.test(json)) return;
  let depth = 0;
  let containers = 0;
  for (let at = 0; at < json.length; at++) {
    const char = json[at] as string;
    if (char === '"') {
      for (at++; at < json.length && json[at] !== '"'; at++) if (json[at] === "\\") at++;
    } else if (char === "}" || char === "]") {
      depth--;
    } else if ((char === "{" || char === "[") && ++depth > MAX_DEPTH) {
      throw new ContrailError("LIMIT_EXCEEDED", `Its JSON nests more than ${MAX_DEPTH} deep. Flatten the data.`);
    } else if ((char === "{" || char === "[") && ++containers > VALUE_LIMITS.values) {
      throw new ContrailError(
        "LIMIT_EXCEEDED",
        `Its JSON is past the limit of ${VALUE_LIMITS.values} values. Split the event.`,
      );
    } else if (char >= "0" && char <= "9") {
      NUMBER.lastIndex = at;
      const [digits] = NUMBER.exec(json) as RegExpExecArray;
      checkNumber(digits);
      at += digits.length - 1;
    }
  }
}

function checkNumber(digits: string): void {
  const value = Number(digits);
  if (value <= Number.MAX_SAFE_INTEGER) return;
  if (value < Infinity && (/\D/.test(digits) || String(value) === digits || BigInt(value) === BigInt(digits))) return;
  const message = `The number ${formatValue(digits)} would be changed to ${value}. Write it as a string, with a "bigint" row in types if it should load as one.`;
  throw new ContrailError("INVALID_INPUT", message);
}
