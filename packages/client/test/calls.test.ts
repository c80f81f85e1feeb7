import { createClient, isClientError } from "contrail-es/client";
import { describe, expect, test } from "vitest";
import { badGateway, clientOf, eventually, RICH, school } from "./fixtures.js";

const C1 = { course: "c1" };
const failureOf = (call) => call.then(() => expect.unreachable()).catch((error) => error);
const freeIn = async (client, id = "c1") => (await client.query("course", { id })).documents[0]?.value.free;

describe("run", () => {
  test("rich values come back as they went, from an operation and from a query", async () => {
    const { client } = await school();
    const note = { ...RICH, none: undefined, types: "mine", text: "ü\n😀" };
    expect(await client.run("book", { ...C1, note })).toStrictEqual({ free: 2, note });
    expect((await client.query("course", { id: "c1", padding: RICH })).documents[0].value.note).toStrictEqual(note);
    for (const value of [undefined, null, 0, -0, 1n, new Date(1), [undefined], Buffer.from("a")])
      expect(await client.run("echo/ü?", value)).toStrictEqual(value);
  });

  test("an operation whose answers are lost is repeated with one key, and stored once", async () => {
    const { handler } = await school();
    const { client, requests } = clientOf(async (request, attempt) => {
      const response = await handler(request);
      if (attempt === 1) throw new TypeError("fetch failed");
      return attempt === 2 ? badGateway() : response;
    });
    expect(await client.run("book", C1)).toMatchObject({ free: 2 });
    expect(await client.run("book", C1)).toMatchObject({ free: 1 });
    const keys = requests.map(({ headers }) => headers.get("idempotency-key"));
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 0, 3]);
  });

  test("a rejection is thrown at once, with its reason and details", async () => {
    const { client, requests } = clientOf((await school()).handler);
    for (let seat = 0; seat < 3; seat++) await client.run("book", C1);
    const error = await failureOf(client.run("book", C1));
    expect(error).toMatchObject({ code: "REJECTED", status: 422, reason: "full", details: { capacity: 3n } });
    expect([isClientError(error, "REJECTED"), isClientError(error, "TIMEOUT"), isClientError(new Error())]).toEqual([
      true,
      false,
      false,
    ]);
    expect([client.isRejection(error, "book"), client.isRejection(error, "crash")]).toEqual([true, false]);
    expect(requests).toHaveLength(4);
  });

  test("invalid input, an unknown name and a bug on the server are not repeated", async () => {
    const { client, requests } = clientOf((await school()).handler);
    await expect(client.run("book", { course: 1 })).rejects.toMatchObject({
      code: "INVALID_INPUT",
      issues: [{ path: ["course"] }],
    });
    await expect(client.run("boo")).rejects.toMatchObject({ code: "NOT_FOUND", status: 404 });
    await expect(client.run("crash")).rejects.toMatchObject({ code: "INTERNAL", status: 500 });
    expect(requests).toHaveLength(3);
  });

  test.each([
    ["its time runs out", () => new Promise(() => {}), { timeoutMs: 150 }],
    [
      "a new schema refuses its input afterwards",
      () => Response.json({ status: 400, code: "INVALID_INPUT" }, { status: 400 }),
      {},
    ],
    ["its caller is refused afterwards", () => new Response("", { status: 401 }), {}],
  ])(
    "an operation that was stored unanswered is OUTCOME_UNKNOWN if %s, and its key repeats it",
    async (_, later, wait) => {
      const { handler, client: other } = await school();
      let stored: Promise<Response>;
      const { client } = clientOf((request, attempt) => {
        if (attempt > 1) return later();
        stored = handler(new Request(request, { signal: null }));
        return badGateway();
      });
      const { code, idempotencyKey } = await failureOf(client.run("book", C1, wait));
      expect([code, (await stored).status]).toEqual(["OUTCOME_UNKNOWN", 200]);
      expect(await other.run("book", C1, { idempotencyKey })).toMatchObject({ free: 2 });
    },
  );

  test("an abort is ABORTED before the request leaves, and OUTCOME_UNKNOWN after", async () => {
    const [early, late] = [new AbortController(), new AbortController()];
    const waiting = clientOf(badGateway, { headers: () => new Promise(() => {}) });
    const unsent = waiting.client.run("book", C1, { signal: early.signal });
    early.abort();
    await expect(unsent).rejects.toMatchObject({ code: "ABORTED" });
    const { client, requests } = clientOf(() => new Promise(() => {}));
    const sent = failureOf(client.run("book", C1, { signal: late.signal }));
    await eventually(() => expect(requests).toHaveLength(1));
    late.abort();
    expect(await sent).toMatchObject({ code: "OUTCOME_UNKNOWN", cause: { code: "ABORTED" } });
    expect([waiting.requests.length, requests[0].request.signal.aborted]).toEqual([0, true]);
  });

  test("a server that stored nothing and asks for a longer pause than there is time gives its own error", async () => {
    const { app, handler } = await school();
    await app.close();
    const { client, requests } = clientOf(handler);
    await expect(client.run("book", C1, { timeoutMs: 900 })).rejects.toMatchObject({ code: "CLOSED", status: 503 });
    expect(requests).toHaveLength(1);
  });
});

describe("query", () => {
  test("it waits for the client's own writes unasked", async () => {
    const { handler, courses } = await school();
    const { client, requests } = clientOf(handler);
    await courses.pause();
    await client.run("book", C1);
    const free = freeIn(client);
    await eventually(() => expect(requests[1]?.after).toEqual(expect.any(String)));
    await courses.resume();
    expect(await free).toBe(2);
  });

  test("a cursor gives the next page", async () => {
    const { client } = await school();
    for (const course of ["a", "b", "c"]) await client.run("book", { course });
    const first = await client.query("courses", undefined, { limit: 2 });
    const second = await client.query("courses", undefined, { limit: 2, cursor: first.cursor });
    expect([first, second].map(({ documents }) => documents.map(({ key }) => key))).toEqual([["a", "b"], ["c"]]);
    expect(second.cursor).toBeUndefined();
  });

  test("after a restore it forgets the lost position, and still reads what it has written since", async () => {
    let server = await school();
    const { client, requests } = clientOf((request) => server.handler(request));
    for (const course of ["a", "b", "c"]) await client.run("book", { course });
    server = await school();
    await client.run("book", C1);
    expect([await freeIn(client), await freeIn(client)]).toEqual([2, 2]);
    const [lost, kept, next] = requests.slice(4).map(({ after }) => after);
    expect([kept !== null && kept < lost, next]).toEqual([true, kept]);
  });

  test("headers are asked for at each attempt, and a lasting refusal ends the call", async () => {
    const users = ["nobody", "ada"];
    const { client, requests } = clientOf((await school()).handler, {
      headers: async () => ({ user: users.shift() ?? "nobody" }),
    });
    expect(await client.query("courses")).toEqual({ documents: [], cursor: undefined });
    await expect(client.query("courses")).rejects.toMatchObject({ code: "UNAUTHORIZED", status: 403 });
    expect(requests).toHaveLength(2 + 3);
  });

  test.each([
    ["a page of HTML", new Response("<html>")],
    ["other JSON", Response.json({ ok: true })],
    ["a redirect", Response.redirect("http://localhost/login")],
  ])("%s in place of the handler's answer is MISCONFIGURED", async (_, response) => {
    const { client } = clientOf(() => response.clone());
    const live = client.live("courses")[Symbol.asyncIterator]();
    for (const call of [() => client.query("courses"), () => client.run("crash"), () => live.next()])
      await expect(call()).rejects.toMatchObject({ code: "MISCONFIGURED" });
  });
});

test("bad options and values are refused by name, before any request", async () => {
  const url = "http://localhost/api";
  for (const bad of [
    { url: "/api" },
    { url: `${url}?a=1` },
    { url: undefined },
    { headers: { a: "\n1\n2" } },
    { fetch: 1 },
    { timeoutMs: 0 },
  ])
    expect(() => createClient({ url, ...bad })).toThrow(new RegExp(`^${Object.keys(bad)[0]}`));
  const { client, requests } = clientOf(badGateway);
  await expect(client.run("book", { note: () => {} })).rejects.toThrow(/a function at input\.note/);
  await expect(client.run("book", C1, { idempotencyKey: " ü" })).rejects.toThrow(/^idempotencyKey/);
  await expect(client.run("..", C1)).rejects.toThrow(/^The name/);
  await expect(client.query("courses", undefined, { limt: 1 })).rejects.toThrow(/no option "limt"/);
  expect(() => client.live("courses", undefined, { limit: 0 })).toThrow(/^limit/);
  expect(() => client.live("courses", undefined, { signal: {} })).toThrow(/^signal/);
  expect(requests).toEqual([]);
});
