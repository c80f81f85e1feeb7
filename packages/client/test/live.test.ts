import { expect, test } from "vitest";
import { badGateway, breakableStreams, clientOf, eventually, RICH, school, watch } from "./fixtures.js";

/** A school, a client that books, and a second client whose streams the test can break. */
async function watched(options = {}, clientOptions = {}) {
  const first = await school(options);
  const streams = breakableStreams();
  const network = { answer: first.handler };
  const { client, requests } = clientOf(async (request) => streams.pass(await network.answer(request)), clientOptions);
  const book = (course = "c1", note = undefined) => first.client.run("book", { course, note });
  return { ...first, client, requests, streams, network, book };
}

const shows = (seen, free) => eventually(() => expect(seen.free).toEqual(free));

test("live queries share one stream, also those that come later, and the last to leave closes it", async () => {
  const { client, requests, streams, book } = await watched();
  const all = Array.from({ length: 20 }, (_, at) => watch(client, "course", { id: `c${at}` }));
  for (const seen of all) await shows(seen, [undefined]);
  const note = { ...RICH, text: "üü😀😀\n\ndata: x" };
  await book("c1", note);
  await shows(all[1], [undefined, 2]);
  expect([requests.length, all[1].pages[1].documents[0].value.note]).toEqual([1, note]);

  all.push(watch(client, "course", { id: "c1" }));
  await shows(all[20], [2]);
  await book();
  await shows(all[1], [undefined, 2, 1]);
  expect([requests.length, streams.open.size, all[0].free, all[0].statuses]).toEqual([2, 1, [undefined], ["live"]]);
  for (const seen of all) seen.stop();
  await eventually(() => expect([streams.open.size, all[0].error?.code]).toEqual([0, "ABORTED"]));
});

test("more queries than a stream takes go on a second one", async () => {
  const { client, requests } = await watched();
  const all = Array.from({ length: 101 }, () => watch(client, "courses"));
  for (const seen of all) await shows(seen, [undefined]);
  expect(requests.map(({ queries }) => queries.length)).toEqual([100, 1]);
});

test("a slow loop gets only the latest page, and leaving a loop that waits ends it at once", async () => {
  const { client, streams, book } = await watched();
  const pages = client.live("course", { id: "c1" })[Symbol.asyncIterator]();
  const quick = watch(client, "course", { id: "c1" });
  await pages.next();
  for (const free of [2, 1]) {
    await book();
    await eventually(() => expect(quick.free.at(-1)).toBe(free));
  }
  expect((await pages.next()).value.documents[0].value.free).toBe(1);
  const waiting = pages.next();
  await pages.return();
  quick.stop();
  expect(await waiting).toEqual({ done: true, value: undefined });
  await eventually(() => expect(streams.open.size).toBe(0));
});

test("it reconnects through a proxy's 502, with new headers, and repeats no page", async () => {
  let token = 0;
  const { client, handler, requests, streams, network, book } = await watched(
    {},
    { headers: () => ({ user: `u${token++}` }) },
  );
  const seen = watch(client, "course", { id: "c1" });
  await shows(seen, [undefined]);
  network.answer = (request) => (requests.length === 2 ? badGateway() : handler(request));
  await streams.end();
  await eventually(() => expect(seen.statuses).toEqual(["live", "retrying", "retrying", "live"]));
  await book();
  await shows(seen, [undefined, 2]);
  expect(requests.map(({ headers }) => headers.get("user"))).toEqual(["u0", "u1", "u2"]);
});

test("it notices a silent stream by its missing heartbeats", async () => {
  const { client, streams, book } = await watched({ heartbeatMs: 40 });
  const seen = watch(client, "course", { id: "c1" });
  await shows(seen, [undefined]);
  streams.silence();
  await book();
  await shows(seen, [undefined, 2]);
  await eventually(() => expect(streams.open.size).toBe(1));
});

test("a live query does not go back in time when it reconnects to a server that lags", async () => {
  const { client, requests, streams, network, book } = await watched();
  await book();
  await book();
  const seen = watch(client, "course", { id: "c1" });
  await eventually(() => expect(seen.free.at(-1)).toBe(1));
  // The same history, with a view that has got only half way.
  const lagging = await school();
  await lagging.client.run("book", { course: "c1" });
  await lagging.client.query("courses");
  await lagging.courses.pause();
  for (let more = 0; more < 2; more++) await lagging.client.run("book", { course: "c1" });

  seen.free.length = 0;
  network.answer = lagging.handler;
  await streams.end();
  await eventually(() => expect([requests.length, streams.open.size]).toEqual([2, 1]));
  // A query with no past is answered from the lagging view, so the first would have been too.
  await shows(watch(client, "course", { id: "c1" }), [2]);
  await lagging.courses.resume();
  await shows(seen, [0]);
});

test("after a restore, a live query shows the restored log", async () => {
  const { client, streams, network } = await watched();
  for (let seat = 0; seat < 3; seat++) await client.run("book", { course: "c1" });
  const seen = watch(client, "course", { id: "c1" });
  await shows(seen, [0]);
  const restored = await school();
  await restored.client.run("book", { course: "c1" });
  await restored.client.query("courses");
  network.answer = restored.handler;
  await streams.end();
  await shows(seen, [0, 2]);
});

test("a query that is invalid, unknown or too large fails alone", async () => {
  const { client, book } = await watched({ maxBodyBytes: 2_000 });
  const good = watch(client, "course", { id: "c1" });
  const bad = [watch(client, "course", { id: 1 }), watch(client, "curse")];
  await shows(good, [undefined]);
  bad.push(watch(client, "course", { id: "c1", padding: "x".repeat(2_000) }));
  await eventually(() =>
    expect(bad.map(({ error }) => error?.code)).toEqual(["INVALID_INPUT", "NOT_FOUND", "LIMIT_EXCEEDED"]),
  );
  await book();
  await shows(good, [undefined, 2]);
});

test("it gets past a refusal that new headers cure, and gives up on one that lasts", async () => {
  const users = ["nobody", "nobody", "ada"];
  const { client, requests, streams } = await watched({}, { headers: () => ({ user: users.shift() ?? "nobody" }) });
  const seen = watch(client, "courses");
  await shows(seen, [undefined]);
  await streams.end();
  await eventually(() => expect(seen.error).toMatchObject({ code: "UNAUTHORIZED", status: 403 }));
  expect([requests.length, streams.open.size]).toEqual([3 + 3, 0]);
});

test("a token that expires while the stream is open is replaced, and the query goes on", async () => {
  let token = "first";
  const authorize = (request) =>
    request.headers.get("user") !== (token === "first" ? "second" : "first") && {
      allow: true,
      caller: { id: "ada" },
      callerId: "ada",
    };
  const { client, requests, book } = await watched(
    { authorize, reauthorizeMs: 30 },
    { headers: () => ({ user: token }) },
  );
  const seen = watch(client, "course", { id: "c1" });
  await shows(seen, [undefined]);
  token = "second";
  await eventually(() => expect(requests.at(-1).headers.get("user")).toBe("second"));
  await book();
  await shows(seen, [undefined, 2]);
});

test("queries that are added faster than the server answers do not keep the first from its page", async () => {
  const { client, handler, network } = await watched();
  network.answer = (request) => new Promise((resolve) => setTimeout(resolve, 60)).then(() => handler(request));
  const seen = watch(client, "courses");
  await eventually(() => {
    watch(client, "courses").stop();
    expect(seen.pages).toHaveLength(1);
  });
});
