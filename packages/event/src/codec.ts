import { isDeepStrictEqual } from "node:util";
import {
  ContrailError,
  checkFunction,
  checkName,
  checkObject,
  copy,
  formatValue,
  invalidInput,
  messageOf,
} from "@contrail-es/runtime";

/**
 * Another way than JSON to store the `data` of events. It sees only what JSON could hold: dates and other rich values
 * are taken out before `encode` and put back after `decode`.
 */
export interface Codec {
  /** Stored with each event, so that a reader knows which codec to use. It must never change. */
  readonly name: string;
  encode(data: unknown): Uint8Array;
  decode(bytes: Uint8Array): unknown;
}

/** The codec that an app writes with, if not JSON, and all that it can read with. */
export class Codecs {
  readonly writer: Codec | undefined;
  readonly #readers = new Map<string, Codec>();

  constructor(writer?: Codec, readers: readonly Codec[] = []) {
    if (!Array.isArray(readers)) throw invalidInput("codecs", "an array", readers);
    this.writer = writer;
    for (const codec of writer === undefined ? readers : [...readers, writer]) {
      checkObject("A codec", codec);
      const { name, encode, decode } = codec as Codec;
      checkName("A codec's name", name, 64);
      checkFunction(`encode of codec ${formatValue(name)}`, encode);
      checkFunction(`decode of codec ${formatValue(name)}`, decode);
      this.#readers.set(name, codec as Codec);
    }
  }

  /** The data in the writer's encoding, as base64. It is decoded once first: what is stored must be readable. */
  encode(json: unknown, what: string): string {
    const codec = this.writer as Codec;
    try {
      const text = Buffer.from(codec.encode(json)).toString("base64");
      if (isDeepStrictEqual(copy(codec.decode(Buffer.from(text, "base64"))), copy(json))) return text;
      throw new Error("it decodes to another value");
    } catch (cause) {
      const message = `${what} cannot be stored with codec ${formatValue(codec.name)}: ${messageOf(cause)}.`;
      throw new ContrailError("INVALID_INPUT", message, { cause });
    }
  }

  reader(name: string): Codec | undefined {
    return this.#readers.get(name);
  }
}
