// Controls, line and paragraph separators, and all that changes the direction of text.
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Text that a terminal shows and never obeys, on one line. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** One line of JSON that is safe on a terminal, and parses to the same value. */
export function safeJson(value: unknown): string {
  return printable(JSON.stringify(value));
}

/** A message without the secrets that a mistyped command line would have it quote. */
export function withoutSecrets(message: string): string {
  return message.replace(/(\w:\/\/)\S*@/g, "$1***@").replace(/(unknown option '(?:--[^=\s']*(?==)|-[^-])).*'/s, "$1'");
}
