import { once } from "node:events";
import { request } from "node:http";
import { connect as dial } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { toNodeListener } from "contrail-es/http";
import express from "express";
import { Hono } from "hono";
import { describe, expect, test } from "vitest";
import { eventually, JSON_TYPE, listen, served } from "./fixtures.js";

const MOUNTS = {
  "node:http": (handler) => toNodeListener(handler),
  Express: (handler) => express().use("/api", toNodeListener(handler)),
  "Express after express.json()": (handler) => express().use(express.json()).use("/api", toNodeListener(handler)),
  // Last, since it replaces the global Request and Response.
  Hono: (handler) => getRequestListener(new Hono().all("/api/*", (context) => handler(context.req.raw)).fetch),
};

const post = (url, body) => fetch(url, { method: "POST", headers: JSON_TYPE, body });

test("a body that a middleware threw away is a clear error, and no hang", async () => {
  const { handler, logger } = await served();
  const eat = (incoming, _outgoing, next) => incoming.resume().on("end", next);
  const { url } = await listen(express().use(eat).use(toNodeListener(handler)));
  expect(await (await post(`${url}/aggregates/odd/a/note`, "1")).json()).toMatchObject({
    status: 500,
    code: "MISCONFIGURED",
  });
  expect(logger.lines.join()).toContain("Mount the handler before");
});

test("a body with no length is refused at the limit, before its end", async () => {
  const { url } = await listen(toNodeListener((await served({ maxBodyBytes: 100 })).handler));
  const upload = request(`${url}/aggregates/odd/a/note`, { method: "POST", headers: JSON_TYPE }).on("error", () => {});
  upload.write("x".repeat(101));
  expect((await once(upload, "response"))[0].statusCode).toBe(413);
  upload.destroy();
});

test("a client that goes away aborts the request's signal, and fails the read of its body", async () => {
  let seen: { signal: AbortSignal; failed: boolean } | undefined;
  const { url } = await listen(
    toNodeListener(async (incoming) => {
      seen = { signal: incoming.signal, failed: false };
      await incoming.text().catch(() => Object.assign(seen, { failed: true }));
      return new Response();
    }),
  );
  const upload = request(url, { method: "POST" }).on("error", () => {});
  upload.write("x");
  await eventually(() => expect(seen?.signal.aborted).toBe(false));
  upload.destroy();
  await eventually(() => expect([seen.signal.aborted, seen.failed]).toEqual([true, true]));
});

describe.each(Object.keys(MOUNTS))("in %s", (name) => {
  test("commands, links, the body limit and server-sent events work under a base path", async () => {
    const { handler } = await served({ basePath: "/api", maxBodyBytes: 80_000 });
    const { url } = await listen(MOUNTS[name](handler));
    const odd = `${url}/api/aggregates/odd/a%2Fb`;
    const data = { text: "é".repeat(39_000) };
    expect((await (await post(`${odd}/note`, JSON.stringify(data))).json()).events).toMatchObject([
      { aggregateId: "a/b", data },
    ]);
    expect((await post(`${odd}/note`, JSON.stringify(["x".repeat(90_000)]))).status).toBe(413);
    expect((await post(`${odd}/rich`, "")).status).toBe(200);
    const { next } = await (await fetch(`${url}/api/events?limit=1`)).json();
    expect((await (await fetch(url + next)).json()).events).toMatchObject([{ version: 2 }]);

    let text = "";
    for await (const chunk of (await fetch(url + next, { headers: { accept: "text/event-stream" } })).body) {
      text += Buffer.from(chunk);
      if (text.endsWith("}\n\n")) break;
    }
    expect(text).toMatch(/^retry: 1000\n\nid: .*\ndata: .*"version":2/);
  });

  test("a closed app closes the socket of an event stream", async () => {
    const { app, handler } = await served({ basePath: "/api" });
    const socket = dial((await listen(MOUNTS[name](handler))).port, "127.0.0.1");
    socket.write("GET /api/events HTTP/1.1\r\nHost: localhost\r\nAccept: text/event-stream\r\n\r\n");
    expect(String((await once(socket, "data"))[0])).toMatch(/^HTTP\/1.1 200 .*^connection: close\r$/ims);
    await Promise.all([once(socket.resume(), "end"), app.close()]);
  });
});
