import { withTimeout } from "@contrail-es/runtime/portable";

/**
 * Passes on each server-sent event of a body. It throws when the body ends, or is silent for longer than `silenceMs()`.
 * It uses a reader, since Safari cannot iterate over a stream.
 */
export async function readEvents(
  body: ReadableStream<Uint8Array>,
  signal: AbortSignal,
  silenceMs: () => number,
  onEvent: (name: string, data: string) => void,
): Promise<never> {
  const [reader, decoder] = [body.getReader(), new TextDecoder()];
  let [unfinished, name, data] = ["", "", ""];
  try {
    for (;;) {
      const wait = { timeoutMs: silenceMs(), signal };
      const { done, value } = await withTimeout(reader.read(), wait, () => new Error("its heartbeats stopped."));
      if (done) throw new Error("its stream ended.");
      const lines = decoder.decode(value, { stream: true }).split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() as string;
      for (const line of lines) {
        if (line.startsWith("event:")) name = line.slice(6).trim();
        else if (line.startsWith("data:")) data += line.slice(5);
        else if (line.trim() === "") {
          if (data && !signal.aborted) onEvent(name, data);
          name = data = "";
        }
      }
    }
  } finally {
    // A `fetch` of the caller's may take no notice of the request's signal.
    reader.cancel().catch(() => {});
  }
}
