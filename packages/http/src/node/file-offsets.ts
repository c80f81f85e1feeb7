import { mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import type { OffsetStore } from "@contrail-es/client";
import { parsePosition } from "@contrail-es/event";
import { checkName, newId, refuseNewerFormat } from "@contrail-es/runtime";

/**
 * Keeps an offset in a file. A crash leaves the old offset or the new one, never a part of either.
 *
 * @example
 * ```ts
 * import { consumeFeed, fileOffsets } from "contrail-es/http";
 *
 * consumeFeed({ url: "https://example.com/api/events", offsets: fileOffsets("data/offset"), onEvent: console.log });
 * ```
 */
export function fileOffsets(path: string): OffsetStore {
  checkName("The path of the offset file", path, 4_096);
  const file = resolve(path);
  return {
    async load() {
      const text = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) => {
        if (error.code !== "ENOENT") throw error;
      });
      if (typeof text !== "string") return undefined;
      refuseNewerFormat(text, `The offset in ${file}`);
      // Starting over in silence would repeat the whole history.
      parsePosition(text.trim(), `The offset in ${file}`);
      return text.trim();
    },

    async save(offset) {
      await mkdir(dirname(file), { recursive: true });
      const draft = `${file}.${newId()}.tmp`;
      try {
        const handle = await open(draft, "wx");
        try {
          await handle.writeFile(`${offset}\n`);
          await handle.sync();
        } finally {
          await handle.close();
        }
        await rename(draft, file);
      } catch (error) {
        await rm(draft, { force: true });
        throw error;
      }
    },
  };
}
