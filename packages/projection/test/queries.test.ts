import { inMemory, memoryViews } from "contrail-es";
import { describe, expect, onTestFinished, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { openProxy, viewsBucket } from "./fixtures.js";
import { follow, keysIn, numbered, put, shelf } from "./shelf.js";

const poll = (read) => expect.poll(read, { timeout: 20_000, interval: 10 });

async function memoryApp(options = {}) {
  const app = inMemory(options);
  onTestFinished(() => app.close());
  return app;
}

/** A storage that a user wrote before there were queries. */
function plainStorage() {
  const storage = memoryViews();
  return { ...storage, open: async (...call) => ({ ...(await storage.open(...call)) }) };
}

describe.each([
  ["on NATS", openApp, () => ({})],
  ["in memory", memoryApp, () => ({})],
  ["in a storage that only lists", memoryApp, () => ({ storage: plainStorage() })],
])("a view %s", (_where, open, options) => {
  async function start(changes = {}) {
    const app = await open();
    return { app, view: await app.project(shelf(changes), { partitions: 2, ...options() }) };
  }

  test("filters, sorts, pages and counts, and reads the caller's own write", async () => {
    const { app, view } = await start({ indexes: [["teacher", "created"]] });
    const course = (n) => ({ teacher: n % 2 ? "ada" : "bo", free: n % 3, created: new Date(n) });
    const written = await put(app, numbered(12, course));
    const query = { where: { teacher: "ada", free: { gt: 0 } }, orderBy: { created: "desc" }, limit: 2 };
    const first = await view.query({ ...query, ...written });
    expect(first.documents).toEqual([11, 7].map((n) => ({ key: `k${n}`, value: course(n) })));
    const second = await view.query({ ...query, cursor: first.cursor });
    expect([keysIn(second), second.cursor]).toEqual([["k5", "k1"], undefined]);
    expect(await view.count({ where: query.where, ...(await put(app, { k11: null })) })).toBe(3);
  });

  test("gives each reader values of its own", async () => {
    const { app, view } = await start();
    const value = () => ({ at: new Date(1), map: new Map([[1, [2]]]) });
    const [mine] = (await view.query(await put(app, { a: value() }))).documents;
    mine.value.at.setTime(2);
    mine.value.map.get(1).push(3);
    expect((await view.query()).documents).toEqual([{ key: "a", value: value() }]);
  });

  test("reflects in a query what waitFor has waited for", async () => {
    const { app, view } = await start();
    for (let n = 0; n < 30; n++) {
      await view.waitFor((await put(app, { [`k${n}`]: {} })).after);
      expect(await view.count()).toBe(n + 1);
    }
  });

  test("pages each unchanged document exactly once while others come, move and go", async () => {
    const { app, view } = await start({ indexes: [["rank"]] });
    const fixed = numbered(60, (n) => ({ rank: n % 7 }));
    let [written, cursor, seen] = [await put(app, fixed), undefined, []];
    for (let turn = 0; turn === 0 || cursor; turn++) {
      const page = await view.query({ orderBy: { rank: "desc" }, limit: 9, cursor, ...written });
      seen = [...seen, ...keysIn(page)];
      cursor = page.cursor;
      written = await put(app, { [`x${turn % 3}`]: turn % 4 ? { rank: turn % 7 } : null, [`y${turn}`]: { rank: 6 } });
    }
    expect(seen.filter((key) => key in fixed).sort()).toEqual(Object.keys(fixed).sort());
  });

  test("gives a live query its page again only when the page changes", async () => {
    const { app, view } = await start();
    const written = await put(app, { a: { team: 1, n: 1 }, b: { team: 1, n: 2 }, c: { team: 1, n: 3 } });
    const live = follow(view, { where: { team: 1 }, orderBy: { n: "asc" }, limit: 2, ...written });
    const step = async (documents, keys) => {
      await view.count(await put(app, documents));
      await poll(() => Object.keys(live.last ?? {})).toEqual(keys);
    };
    await step({ z: { team: 2, n: 0 } }, ["a", "b"]);
    await step({ a: { team: 1, n: 1 }, c: { team: 1, n: 4 } }, ["a", "b"]);
    await step({ z: { team: 1, n: 0 } }, ["z", "a"]);
    await step({ z: { team: 2, n: 0 } }, ["a", "b"]);
    await step({ a: null }, ["b", "c"]);
    expect(live.pages).toHaveLength(4);
  });

  test("gives a slow reader of a live query only the latest page", async () => {
    const { app, view } = await start();
    const pages = view.live()[Symbol.asyncIterator]();
    expect((await pages.next()).value).toEqual({ documents: [], cursor: undefined });
    for (let n = 1; n <= 5; n++) await view.count(await put(app, { a: { n } }));
    expect((await pages.next()).value.documents).toEqual([{ key: "a", value: { n: 5 } }]);
    const waiting = pages.next();
    await pages.return();
    expect(await waiting).toEqual({ done: true, value: undefined });
  });

  test("holds a live query's page through a reset, until the rebuild has passed it", async () => {
    const app = await open();
    let isBroken = false;
    const Put = (_document, { data }) => {
      if (isBroken && data.value.n === 2) throw new Error("Not yet.");
      return data.value;
    };
    const view = await app.project(shelf({ on: { Put } }), { ...options(), backoff: { maxDelayMs: 100 } });
    await put(app, { a: { n: 1 } });
    const live = follow(view, await put(app, { a: { n: 2 } }));
    await poll(() => live.last).toEqual({ a: { n: 2 } });
    isBroken = true;
    await view.reset();
    await poll(async () => (await view.query()).documents).toEqual([{ key: "a", value: { n: 1 } }]);
    isBroken = false;
    await put(app, { a: { n: 3 } });
    await poll(() => live.last).toEqual({ a: { n: 3 } });
    expect(live.pages).toEqual([{ a: { n: 2 } }, { a: { n: 3 } }]);
  });

  test("ends a live query quietly when the view stops, and with an error when its signal aborts", async () => {
    const { view } = await start();
    const ending = new AbortController();
    const [stopped, aborted] = [follow(view), follow(view, { signal: ending.signal })];
    await poll(() => [stopped.last, aborted.last]).toEqual([{}, {}]);
    ending.abort();
    await poll(() => aborted.error?.code).toBe("ABORTED");
    await view.stop();
    await poll(() => stopped).toMatchObject({ hasEnded: true, error: undefined });
    await expect(view.query()).rejects.toMatchObject({ code: "CLOSED" });
  });
});

describe("a query", () => {
  test.each([
    [{ where: { tenant: undefined } }, /where.tenant must be .* but is undefined/],
    [{ where: { tenant: {} } }, /where.tenant is an empty condition/],
    [{ where: { tenant: { gt: undefined } } }, /where.tenant.gt must be/],
    [{ where: { tenant: { in: ["a", undefined] } } }, /where.tenant.in\[1\]/],
    [{ where: { address: { city: "Oslo" } } }, /"city", which is no operator.*"address.city"/],
    [{ where: { or: [{ a: 1 }, {}] } }, /where.or\[1\] is an empty condition/],
    [{ where: { or: undefined } }, /where.or must be an array/],
    [{ where: { n: Number.NaN } }, /but is NaN/],
    [{ where: { at: new Date("x") } }, /an invalid Date/],
    [{ where: { tags: ["a"] } }, /but is an array/],
    [{ where: new Map([["tenant", "a"]]) }, /where must be a plain object/],
    [{ where: null }, /where must be a plain object/],
    [{ orderBy: { n: "down" } }, /orderBy.n must be "asc" or "desc"/],
    [{ limit: 0 }, /limit must be/],
    [{ after: "yesterday" }, /position/],
    [{ filter: {} }, /no option "filter"/],
  ])("refuses %o, which could pass for a wider one", async (options, message) => {
    const view = await (await memoryApp()).project(shelf());
    const refusal = expect.objectContaining({ code: "INVALID_INPUT", message: expect.stringMatching(message) });
    await expect(view.query(options)).rejects.toThrow(refusal);
    expect(() => view.live(options)).toThrow(refusal);
  });

  test("refuses a cursor of another view, version or order, and a damaged one", async () => {
    const app = await memoryApp();
    const view = await app.project(shelf());
    const query = { orderBy: { n: "asc" }, limit: 1 };
    const { cursor } = await view.query({ ...query, ...(await put(app, { a: { n: 1 }, b: { n: 2 } })) });
    const attempts = [
      (await app.project(shelf({ name: "other" }))).query({ ...query, cursor }),
      (await app.project(shelf({ version: 2 }))).query({ ...query, cursor }),
      view.query({ orderBy: { n: "desc" }, cursor }),
      view.query({ cursor }),
      view.query({ ...query, cursor: cursor.slice(0, -1) }),
      view.query({ ...query, cursor: (await view.list({ limit: 1 })).cursor }),
    ];
    for (const { reason } of await Promise.allSettled(attempts)) expect(reason?.code).toBe("INVALID_INPUT");
  });

  test("that has to scan a large view warns once, and names an index that ends the warning", async () => {
    const logger = recordingLogger();
    const app = await memoryApp({ logger });
    const written = await put(
      app,
      numbered(5_000, (n) => ({ team: n % 100, n })),
    );
    const query = { where: { team: 7 }, orderBy: { n: "desc" }, limit: 5, ...written };
    const indexed = await app.project(shelf({ name: "indexed", indexes: [["team", "n"]] }));
    const plain = await app.project(shelf());
    for (const view of [indexed, plain, plain]) await view.query(query);
    await plain.query({ limit: 5 });
    expect(logger.lines.filter((line) => line.startsWith("warn"))).toEqual([
      'warn: A query of shelf@1 had to scan 5000 documents. Add ["team", "n"] to its indexes.',
    ]);
  });

  test("in a loop that does nothing else still sees the view change", async () => {
    const app = await openApp();
    const view = await app.project(shelf());
    await view.count();
    const writing = put(app, { a: {} });
    let turns = 0;
    const counting = setInterval(() => turns++);
    onTestFinished(() => clearInterval(counting));
    while (turns === 0 || (await view.count()) === 0) await view.count();
    await writing;
    expect(await view.count()).toBe(1);
  });
});

test("a live query goes on, and lets other work run, when its storage's watch keeps ending", async () => {
  const storage = memoryViews();
  let watches = 0;
  const watch = async () => {
    // Without this, a loop that never yields would hang the test.
    if (++watches > 1_000) throw new Error("Watched in a tight loop.");
    return (async function* () {})();
  };
  const open = async (...call) => ({ ...(await storage.open(...call)), watch });
  const app = await memoryApp();
  const live = follow(await app.project(shelf(), { storage: { ...storage, open } }));
  await poll(() => live.last).toEqual({});
  await put(app, { a: { n: 1 } });
  await poll(() => live).toMatchObject({ last: { a: { n: 1 } }, error: undefined });
});

describe("the copy of a view", () => {
  test("is made only by a query, and from documents that were stored without indexes", async () => {
    const [namespace, proxy] = [newNamespace(), await openProxy()];
    const old = await openApp({ namespace });
    const written = await put(old, { a: { n: 2 }, b: { n: 1 } });
    await (await old.project(shelf())).waitFor(written.after);
    await old.close();
    const consumers = [];
    proxy.onRequest(({ subject }) => /CONSUMER.CREATE.KV_contrail-views/.test(subject) && consumers.push(subject));
    const app = await openApp({ namespace, servers: proxy.url });
    const Put = () => expect.unreachable("The view was built again.");
    const view = await app.project(shelf({ indexes: [["n"]], on: { Put } }));
    expect([await view.get("a", written), consumers]).toEqual([{ n: 2 }, []]);
    expect(keysIn(await view.query({ orderBy: { n: "asc" } }))).toEqual(["b", "a"]);
    expect(consumers).toHaveLength(1);
  });

  test("answers the first queries before it is indexed, and all alike", async () => {
    const app = await memoryApp();
    const view = await app.project(shelf({ indexes: [["n"]] }));
    const written = await put(
      app,
      numbered(7_000, (n) => ({ n })),
    );
    await view.waitFor(written.after);
    const ask = () => view.query({ where: { n: { lt: 6_000 } }, orderBy: { n: "desc" }, limit: 2 });
    const pages = await Promise.all(Array.from({ length: 12 }, ask));
    expect(new Set(pages.map(({ documents }) => documents.map(({ value }) => value.n).join()))).toEqual(
      new Set(["5999,5998"]),
    );
  });

  test("misses no document that is written again and again while it loads", async () => {
    const namespace = newNamespace();
    const writer = await openApp({ namespace });
    const built = await writer.project(shelf());
    const round = (n) =>
      put(
        writer,
        numbered(2_500, () => ({ n })),
      );
    let [n, written, isDone] = [0, await round(0), false];
    const writing = (async () => {
      while (!isDone) await built.waitFor((await round(n + 1)).after).then(() => n++);
    })();
    for (let load = 0; load < 3; load++) {
      const view = await (await openApp({ namespace })).project(shelf());
      expect(await view.count({ where: { n: { gte: n } }, ...written })).toBe(2_500);
      await view.stop();
    }
    isDone = true;
    await writing;
  });

  test("is freed past its bound, with an error that names both remedies", async () => {
    const app = await openApp();
    const view = await app.project(shelf(), { maxCopyBytes: 20_000 });
    const live = follow(view, await put(app, { a: { n: 0 } }));
    await poll(() => live.last).toEqual({ a: { n: 0 } });
    const written = await put(
      app,
      numbered(200, (n) => ({ n })),
    );
    const error = { code: "LIMIT_EXCEEDED", message: expect.stringMatching(/20000 bytes.*maxCopyBytes.*PostgreSQL/) };
    await expect(view.query(written)).rejects.toMatchObject(error);
    await poll(() => live.error).toMatchObject(error);
    expect(await view.get("k199", written)).toEqual({ n: 199 });
  });

  test("drops what a purge of the bucket took, and a live query holds its page meanwhile", async () => {
    const namespace = newNamespace();
    const app = await openApp({ namespace });
    const view = await app.project(shelf());
    await put(app, { a: { n: 1 } });
    const live = follow(view, await put(app, { a: { n: 2 } }));
    await poll(() => live.last).toEqual({ a: { n: 2 } });
    await view.pause();
    await (await viewsBucket(namespace)).purge();
    await poll(() => view.count()).toBe(0);
    await view.resume();
    await put(app, { b: { n: 3 } });
    await poll(() => live.last).toEqual({ a: { n: 2 }, b: { n: 3 } });
    expect(live.pages).toHaveLength(2);
  });

  test("stops answering when it has lost touch with NATS, and a live query goes on afterwards", async () => {
    const [namespace, proxy] = [newNamespace(), await openProxy()];
    const writer = await openApp({ namespace });
    await writer.project(shelf());
    const view = await (await openApp({ namespace, servers: proxy.url })).project(shelf());
    const live = follow(view, await put(writer, { a: { n: 1 } }));
    await poll(() => live.last).toEqual({ a: { n: 1 } });
    proxy.blackhole("both");
    await put(writer, { a: { n: 2 } });
    const failure = () => view.query({ timeoutMs: 50 }).catch((error) => error);
    await poll(failure).toMatchObject({ code: "UNAVAILABLE", message: expect.stringContaining("shelf@1") });
    proxy.blackhole(false);
    proxy.cut();
    await poll(() => live.last).toEqual({ a: { n: 2 } });
    expect(await view.count({ where: { n: 2 } })).toBe(1);
  });
});
