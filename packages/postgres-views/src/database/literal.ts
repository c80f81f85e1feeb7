/** Text as an SQL literal that means the same under any setting. It must be free of NUL and lone surrogates. */
export function literal(text: string): string {
  const escapeOf = (character: string): string => `\\U${character.codePointAt(0)?.toString(16).padStart(8, "0")}`;
  return `E'${text.replace(/['\\]|[^\n -~]/gu, escapeOf)}'`;
}
