import type { Writable } from "node:stream";
import type { Log } from "@contrail-es/event";
import { perStep, type StepTimeout, withTimeout } from "@contrail-es/runtime";
import { isReadGuard, parseCommit } from "@contrail-es/store";
import { formatLine } from "./format/line.js";

const CHUNK_LENGTH = 64 * 1024;

/** The options of `exportLog`. */
export interface ExportOptions {
  /** Bounds each stall of the log, not the whole export. */
  readonly wait: StepTimeout;
  /** Counts stream sequences. */
  readonly onProgress?: ((done: number, total: number) => void) | undefined;
}

/**
 * Writes the log, up to its head at the time of the call, as JSON Lines. It leaves `out` open, and throws its errors.
 */
export async function exportLog(log: Log, out: Writable, options: ExportOptions): Promise<{ events: number }> {
  const wait = perStep(options.wait);
  const through = await log.lastSequence(wait);
  let events = 0;
  let text = "";

  const flush = async (): Promise<void> => {
    if (text === "") return;
    const chunk = text;
    text = "";
    const written = new Promise<void>((resolve, reject) => {
      // A failure comes to the callback and then as an event, which would end the process if nothing listened.
      out.once("error", reject);
      out.write(chunk, (error) => {
        if (error) return reject(error);
        out.off("error", reject);
        resolve();
      });
    });
    // A pager may take as long as it likes.
    await withTimeout(written, { timeoutMs: Infinity, signal: wait.signal }, Error);
  };

  try {
    for await (const entries of log.scan({ after: 0, through }, wait)) {
      for (const entry of entries) {
        if (isReadGuard(entry)) continue;
        const commit = parseCommit(entry);
        text += commit.events.map((_, index) => `${formatLine(commit, index)}\n`).join("");
        events += commit.events.length;
        if (text.length >= CHUNK_LENGTH) await flush();
      }
      options.onProgress?.(entries.at(-1)?.sequence ?? 0, through);
    }
  } finally {
    // What came before a damaged commit is worth having.
    await flush();
  }
  return { events };
}
