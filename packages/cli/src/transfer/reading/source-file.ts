import { hash } from "node:crypto";
import type { Stats } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { ContrailError, formatValue, messageOf } from "@contrail-es/runtime";

const CHUNK_BYTES = 1024 * 1024;

/** A file that can be read more than once, and gives the same bytes each time or throws. */
export class SourceFile {
  /** A digest of each chunk, from its first reading. */
  readonly #digests: string[] = [];

  private constructor(
    private readonly path: string,
    private readonly file: FileHandle,
    private readonly opened: Stats,
  ) {}

  /** Opens a regular file. The caller closes it. */
  static async open(path: string): Promise<SourceFile> {
    const fail = (error: unknown): never => {
      throw unreadable(path, error);
    };
    // Before opening, which on a pipe waits for a writer.
    const stats = path === "-" ? undefined : await stat(path).catch(fail);
    if (!stats?.isFile()) {
      const message = stats?.isDirectory()
        ? `${formatValue(path)} is a folder. Name the file to import.`
        : `${formatValue(path)} is a pipe or a device. An import reads its input twice, to check all of it before it writes: save it to a file first.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    const file = await open(path).catch(fail);
    return new SourceFile(path, file, await file.stat());
  }

  get size(): number {
    return this.opened.size;
  }

  /** The file from its start. Each chunk but the last has an even length. */
  async *chunks(): AsyncGenerator<Buffer> {
    for (let index = 0; index * CHUNK_BYTES < this.size; index++) {
      const chunk = await this.#read(index * CHUNK_BYTES);
      const digest = hash("sha256", chunk, "base64");
      this.#digests[index] ??= digest;
      if (this.#digests[index] !== digest) throw this.#changed();
      yield chunk;
    }
  }

  /** Throws if the file has been written to since it was opened. */
  async checkUnchanged(): Promise<void> {
    const { size, mtimeMs } = await this.file.stat();
    if (size !== this.size || mtimeMs !== this.opened.mtimeMs) throw this.#changed();
  }

  close(): Promise<void> {
    return this.file.close();
  }

  async #read(start: number): Promise<Buffer> {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - start));
    for (let filled = 0; filled < chunk.length; ) {
      const { bytesRead } = await this.file
        .read(chunk, filled, chunk.length - filled, start + filled)
        .catch((error) => {
          throw unreadable(this.path, error);
        });
      if (bytesRead === 0) throw this.#changed();
      filled += bytesRead;
    }
    return chunk;
  }

  #changed(): ContrailError {
    const message = `${formatValue(this.path)} changed while it was being read. Nothing unchecked was written. Run the import again once the file is complete.`;
    return new ContrailError("INVALID_INPUT", message);
  }
}

function unreadable(path: string, cause: unknown): ContrailError {
  const why = (cause as NodeJS.ErrnoException).code === "ENOENT" ? "there is no such file" : messageOf(cause);
  return new ContrailError("INVALID_INPUT", `Cannot read ${formatValue(path)}: ${why}.`, { cause });
}
