import { inMemory } from "contrail-es";
import { createClient } from "contrail-es/client";
import { onTestFinished } from "vitest";
import { recordingLogger } from "../../../test/support/apps.js";
import { serveSchool } from "./school.mjs";

export { eventually, RICH } from "../../http/test/fixtures.js";

/** The school on an app in memory. */
export async function school(options = {}, app = inMemory()) {
  onTestFinished(() => app.close({ timeoutMs: 1_000 }));
  const served = await serveSchool(app, { logger: recordingLogger(), ...options });
  return { app, ...served, client: clientOf(served.handler).client };
}

/** A client whose requests go straight to `answer`, which stands for the network and the server. */
export function clientOf(answer, options = {}) {
  const requests = [];
  async function fetch(url, init) {
    const request = new Request(url, init);
    const { searchParams } = new URL(url);
    const queries = url.endsWith("/live") ? JSON.parse(init.body).queries : undefined;
    // The request is kept, since its signal stops following the caller's once it is collected.
    requests.push({ request, headers: request.headers, after: searchParams.get("after"), queries });
    return answer(request, requests.length);
  }
  const client = createClient({ url: "http://localhost/api", headers: { user: "ada" }, fetch, ...options });
  return { client, requests };
}

export const badGateway = () => new Response("<h1>Bad Gateway</h1>", { status: 502 });

/** Runs a loop over a live query until the test ends, and records what it gets. */
export function watch(client, name, input, options = {}) {
  const stop = new AbortController();
  const seen = { pages: [], free: [], statuses: [], error: undefined, stop: () => stop.abort() };
  onTestFinished(seen.stop);
  const onStatus = (status) => seen.statuses.push(status);
  (async () => {
    for await (const page of client.live(name, input, { signal: stop.signal, onStatus, ...options })) {
      seen.pages.push(page);
      seen.free.push(page.documents[0]?.value.free);
    }
  })().catch((error) => (seen.error = error));
  return seen;
}

/** Passes streams on, and can end them, or silence them as a dead connection does. */
export function breakableStreams() {
  const open = new Set();
  function pass(response) {
    if (!response.headers.get("content-type")?.includes("event-stream")) return response;
    const reader = response.body.getReader();
    const stream = { isSilent: false, end: () => reader.cancel() };
    open.add(stream);
    async function pull(controller) {
      const { done, value } = await reader.read();
      if (stream.isSilent) return new Promise(() => {});
      if (done) {
        if (open.delete(stream)) controller.close();
        return;
      }
      // A network may cut a stream anywhere, even inside a character.
      for (let at = 0; at < value.length; at += 7) controller.enqueue(value.subarray(at, at + 7));
    }
    const cancel = () => {
      open.delete(stream);
      return reader.cancel();
    };
    return new Response(new ReadableStream({ pull, cancel }), response);
  }
  return {
    open,
    pass,
    end: () => Promise.all([...open].map((stream) => stream.end())),
    silence() {
      for (const stream of open) stream.isSilent = true;
    },
  };
}
