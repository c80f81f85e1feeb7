import { ContrailError } from "@contrail-es/runtime";
import { lineError } from "../format/line-error.js";

const [LF, CR] = [0x0a, 0x0d];

type Encoding = "UTF-8" | "UTF-16LE" | "UTF-16BE";

/** A line that is not blank, trimmed. */
export interface TextLine {
  /** As an editor counts: from 1, blank lines included. */
  readonly number: number;
  readonly text: string;
  /** The bytes of the file up to its end. */
  readonly offset: number;
}

/**
 * Cuts bytes into lines, and only then decodes them, so that bad text has a line number. `maxLength` counts code
 * units. Each chunk but the last must have an even length, and the first at least 4 bytes.
 */
export async function* textLines(chunks: AsyncIterable<Buffer>, maxLength: number): AsyncGenerator<TextLine> {
  let encoding: Encoding | undefined;
  let decode = decoderFor("UTF-8");
  let parts: Buffer[] = [];
  let [held, number, offset, previous] = [0, 1, 0, 0];

  const hold = (part: Buffer): void => {
    held += encoding === "UTF-8" ? part.length : part.length / 2;
    if (held > maxLength) {
      const message = `It is longer than the limit of ${maxLength} characters. Put each event on a line of its own.`;
      throw lineError(number, message, "LIMIT_EXCEEDED");
    }
    parts.push(part);
  };
  const take = (): string => {
    const bytes = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    parts = [];
    held = 0;
    // Trimming also takes off a byte-order mark, even one in the middle of files that were joined.
    return decode(bytes, number).trim();
  };

  for await (const chunk of chunks) {
    if (!encoding) {
      encoding = encodingOf(chunk);
      decode = decoderFor(encoding);
    }
    const width = encoding === "UTF-8" ? 1 : 2;
    if (encoding === "UTF-16BE") chunk.subarray(0, chunk.length & ~1).swap16();
    let start = 0;
    for (let end = nextBreak(chunk, start, width); end >= 0; end = nextBreak(chunk, start, width)) {
      hold(chunk.subarray(start, end));
      const endsCrLf = held === 0 && previous === CR && chunk[end] === LF;
      previous = chunk[end] as number;
      start = end + width;
      const text = take();
      if (text !== "") yield { number, text, offset: offset + start };
      if (!endsCrLf) number++;
    }
    hold(chunk.subarray(start));
    offset += chunk.length;
  }
  const text = take();
  if (text !== "") yield { number, text, offset };
}

function nextBreak(bytes: Buffer, from: number, width: number): number {
  for (let at = from; at + width <= bytes.length; at += width) {
    if ((bytes[at] === LF || bytes[at] === CR) && (width === 1 || bytes[at + 1] === 0)) return at;
  }
  return -1;
}

/** JSON starts with ASCII, so where there is no mark, the zero bytes tell the encoding. */
function encodingOf(start: Buffer): Encoding {
  const hex = start.toString("hex", 0, 4);
  const refusal = (what: string): ContrailError => new ContrailError("INVALID_INPUT", `The file is ${what}.`);
  if (/^(1f8b|504b0304|28b52ffd|fd377a58)/.test(hex)) throw refusal("compressed. Unpack it first");
  if (/^(fffe0000|0000feff|(?!00)..000000|000000(?!00)..)/.test(hex)) throw refusal("UTF-32. Save it as UTF-8");
  if (/^(fffe|..00)/.test(hex)) return "UTF-16LE";
  return /^(feff|00)/.test(hex) ? "UTF-16BE" : "UTF-8";
}

/** UTF-16 must have been made little-endian. */
function decoderFor(encoding: Encoding): (bytes: Buffer, line: number) => string {
  const decoder = new TextDecoder(encoding === "UTF-8" ? "utf-8" : "utf-16le", { fatal: true });
  return (bytes, line) => {
    try {
      return decoder.decode(bytes);
    } catch {
      throw lineError(line, `It is not valid ${encoding}, or is cut short. Save the whole file as UTF-8.`);
    }
  };
}
