const PLAIN = /^[A-Za-z0-9_-]+$/;
const NOT_PLAIN = /[^A-Za-z0-9_-]/gu;
const ESCAPED_RUN = /(?:=[0-9A-F]{2})+/g;
const EMPTY = "=";

/**
 * Makes any string one token of a subject or key. Letters, digits, `-` and `_` stay; every other byte of UTF-8 becomes
 * `=` and two hex digits, `=` being the only punctuation left that both subjects and keys allow.
 */
export function escapeToken(text: string): string {
  if (PLAIN.test(text)) return text;
  if (text === "") return EMPTY;
  return text.replace(NOT_PLAIN, (character) =>
    bytesOf(character)
      .map((byte) => `=${byte.toString(16).toUpperCase().padStart(2, "0")}`)
      .join(""),
  );
}

// A lone surrogate gets the three bytes that its number would have, where UTF-8 would make them all one character.
function bytesOf(character: string): number[] {
  const unit = character.charCodeAt(0);
  const lone = character.length === 1 && unit >= 0xd800 && unit <= 0xdfff;
  return lone ? [0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)] : [...Buffer.from(character)];
}

/** The reverse of `escapeToken`, or `undefined` for a token that `escapeToken` could not have made. */
export function unescapeToken(token: string): string | undefined {
  if (PLAIN.test(token)) return token;
  const text =
    token === EMPTY ? "" : token.replace(ESCAPED_RUN, (run) => textOf(Buffer.from(run.replaceAll("=", ""), "hex")));
  return escapeToken(text) === token ? text : undefined;
}

function textOf(bytes: Buffer): string {
  let text = "";
  let start = 0;
  for (let at = 0; at + 2 < bytes.length; at++) {
    if (bytes[at] !== 0xed || bytes.readUInt8(at + 1) < 0xa0) continue;
    const unit = 0xd000 | ((bytes.readUInt8(at + 1) & 0x3f) << 6) | (bytes.readUInt8(at + 2) & 0x3f);
    text += bytes.toString("utf8", start, at) + String.fromCharCode(unit);
    start = at + 3;
  }
  return text + bytes.toString("utf8", start);
}
