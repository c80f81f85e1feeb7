import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer, connect as dial } from "node:net";
import { fileURLToPath } from "node:url";
import { inspect, promisify } from "node:util";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { type DevServer, startServer } from "contrail-es/server";
import { connect as connectOld } from "nats";
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from "vitest";
import { newNamespace, openApp, recordingLogger } from "../../../test/support/apps.js";
import { startProxy } from "../../../test/support/proxy.js";

const url = inject("natsUrl");
const refusal = (code, text = "") => ({ code, message: expect.stringContaining(text) });
const write = (app) => app.store.append("note", "1", [{ type: "Noted", data: 1 }], { expectedVersion: "any" });

let guarded: DevServer;
let plain: DevServer;
beforeAll(async () => {
  const config = `accounts {
    A { jetstream: enabled, users: [
      { user: app, password: "p@ss,w:rd" }
      { user: reader, password: x, permissions: { publish: { deny: "contrail.*.events.>" } } }
      { user: deaf, password: x, permissions: { subscribe: { deny: "$JS.EVENT.>" } } }
      { user: sealed, password: x, permissions: { subscribe: "contrail.mine.>" } }
    ] }
    B { users: [{ user: nojs, password: x }] }
  }`;
  [guarded, plain] = await Promise.all([
    startServer({ sync: false, config }),
    startServer({ config: "jetstream: off" }),
  ]);
});
afterAll(() => Promise.all([guarded?.stop(), plain?.stop()]));

async function listener(onSocket) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    onSocket(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `nats://127.0.0.1:${server.address().port}`, sockets };
}

const silent = () => listener((socket) => socket.resume());

const oldServer = () =>
  listener((socket) => {
    socket.write('INFO {"server_id":"old","version":"2.9.10","proto":1,"jetstream":true,"max_payload":1048576}\r\n');
    socket.on("data", (data) => data.includes("PING") && socket.write("PONG\r\n"));
  });

async function nobodyHome() {
  const server = await startServer({ sync: false });
  onTestFinished(() => server.stop());
  await server.kill();
  return server.url;
}

test.each([
  ...["", "a.b", "a b", "*", "x".repeat(65), 7, undefined].map((namespace) => [{ namespace }, "namespace"]),
  ...["", [], [7], undefined, "nats://", "127.0.0.1:port"].map((servers) => [{ servers }, "servers"]),
  [{ replicas: 0 }, "replicas"],
  [{ replica: 3 }, '"replica"'],
  [{ timeoutMs: -1 }, "timeoutMs"],
  [{ pingInterval: "1s" }, "pingInterval"],
  [{ signal: true }, "signal"],
  [{ connection: {}, servers: url }, "servers"],
  [{ connection: Promise.resolve() }, "awaited"],
])("the options %j are refused, naming %s", async (options, name) => {
  await expect(openApp(options)).rejects.toMatchObject(refusal("INVALID_INPUT", name));
});

test("an address with no server is named in the error", async () => {
  const servers = await nobodyHome();
  await expect(openApp({ servers })).rejects.toMatchObject(refusal("UNAVAILABLE", servers));
});

test("a signal stops a connect to a listener that never speaks, and its socket is closed", async () => {
  const stop = new AbortController();
  const mute = await listener((socket) => {
    socket.resume();
    stop.abort();
  });
  await expect(openApp({ servers: mute.url, signal: stop.signal })).rejects.toMatchObject(refusal("ABORTED"));
  await expect.poll(() => mute.sockets.size).toBe(0);
});

test("closing in the middle of a reconnect to a listener that never speaks closes that socket", async () => {
  let frozen = false;
  let ignored = 0;
  const front = await listener((socket) => {
    if (frozen) {
      ignored++;
      return socket.resume();
    }
    const upstream = dial(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
    socket.on("close", () => upstream.destroy());
    socket.pipe(upstream).pipe(socket);
  });
  const app = await openApp({ servers: front.url });
  frozen = true;
  for (const socket of front.sockets) socket.destroy();
  await expect.poll(() => ignored, { timeout: 10_000 }).toBeGreaterThan(0);
  await app.close();
  await expect.poll(() => front.sockets.size).toBe(0);
});

test("a server that is too old is refused with both versions", async () => {
  const { url: servers } = await oldServer();
  await expect(openApp({ servers })).rejects.toMatchObject(
    refusal("MISCONFIGURED", "2.9.10 is too old: Contrail needs 2.14"),
  );
});

test("JetStream that is off, for the server or for the account, is refused", async () => {
  const expected = refusal("MISCONFIGURED", "JetStream is not enabled");
  await expect(openApp({ servers: plain.url })).rejects.toMatchObject(expected);
  await expect(openApp({ servers: guarded.url, user: "nojs", pass: "x" })).rejects.toMatchObject(expected);
});

test("three replicas on a lone server are refused", async () => {
  await expect(openApp({ replicas: 3 })).rejects.toMatchObject(refusal("MISCONFIGURED", "leave replicas out"));
});

test("a process exits unaided however its connects failed", async () => {
  const [mute, old, dead] = await Promise.all([silent(), oldServer(), nobodyHome()]);
  const cases = [
    [{ servers: dead }, "UNAVAILABLE"],
    [{ servers: dead, waitOnFirstConnect: true, timeoutMs: 300 }, "UNAVAILABLE"],
    [{ servers: mute.url, timeoutMs: 300 }, "UNAVAILABLE"],
    [{ servers: mute.url, timeout: 100 }, "UNAVAILABLE"],
    [{ servers: old.url }, "MISCONFIGURED"],
    [{ servers: plain.url }, "MISCONFIGURED"],
    [{ servers: guarded.url, user: "nojs", pass: "x" }, "MISCONFIGURED"],
    [{ servers: guarded.url, user: "app", pass: "wrong" }, "UNAUTHORIZED"],
    [{ servers: url, replicas: 3, namespace: newNamespace() }, "MISCONFIGURED"],
    [{ servers: url, namespace: newNamespace() }, "connected"],
  ];
  const script = fileURLToPath(new URL("give-up.ts", import.meta.url));
  const args = ["--import", "tsx", script, JSON.stringify(cases.map(([options]) => options))];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 30_000 });
  expect(JSON.parse(stdout)).toEqual(cases.map(([, code]) => code));
});

test("credentials work as options and in the URL, escaped or not", async () => {
  const at = `127.0.0.1:${guarded.port}`;
  for (const options of [
    { servers: guarded.url, user: "app", pass: "p@ss,w:rd" },
    { servers: `nats://app:p@ss,w:rd@${at}` },
    { servers: `nats://app:${encodeURIComponent("p@ss,w:rd")}@${at},${at}` },
  ]) {
    expect(await write(await openApp(options))).toMatchObject({ version: 1 });
  }
});

test("no error holds a credential, wherever it was given", async () => {
  const at = `127.0.0.1:${guarded.port}`;
  const attempts = [
    [() => openApp({ servers: at, user: "app", pass: "s3cret" }), "UNAUTHORIZED"],
    [() => openApp({ servers: `nats://app:s3cret@${at}` }), "UNAUTHORIZED"],
    [() => openApp({ servers: `nats://s3cret@${at}` }), "UNAUTHORIZED"],
    [() => openApp({ servers: `nats://app:s3cret,s3cret@${at}` }), "UNAUTHORIZED"],
    [() => openApp({ servers: `nats://app:s3cret@${at},` }), "INVALID_INPUT"],
    [() => openApp({ servers: "nats://app:s3cret" }), "INVALID_INPUT"],
    [() => openApp({ servers: `ws://app:s3cret@${at}` }), "INVALID_INPUT"],
    [() => openApp({ connection: `nats://app:s3cret@${at}` }), "INVALID_INPUT"],
    [() => connect(`nats://app:s3cret@${at}`), "INVALID_INPUT"],
  ];
  for (const [attempt, code] of attempts) {
    const error = await attempt().catch((thrown) => thrown);
    expect(error.code).toBe(code);
    expect(inspect(error, { depth: 9 })).not.toContain("s3cret");
  }
});

test("a tls:// address is never used in the clear, even beside one with credentials", async () => {
  const at = new URL(url).host;
  await expect(openApp({ servers: [`tls://${at}`, `nats://a:b@${at}`] })).rejects.toThrow(/tls/);
});

test("a missing permission is reported with its subject", async () => {
  const as = (user, options) => openApp({ servers: guarded.url, user, pass: "x", ...options });
  await expect(write(await as("reader"))).rejects.toMatchObject(refusal("UNAUTHORIZED", ".events.note.1"));
  await expect(as("sealed")).rejects.toMatchObject(refusal("UNAUTHORIZED", ".inbox."));
  const logger = recordingLogger();
  await write(await as("deaf", { logger }));
  expect(logger.lines).toContainEqual(expect.stringMatching(/^warn: .*\$JS\.EVENT\.ADVISORY/));
});

test("a connection of the old nats package is refused, with what to pass instead", async () => {
  const connection = await connectOld({ servers: url });
  onTestFinished(() => connection.close());
  await expect(openApp({ connection })).rejects.toMatchObject(refusal("INVALID_INPUT", "@nats-io/transport-node"));
});

test("the caller's connection outlives the app", async () => {
  const connection = await connectNats({ servers: url });
  onTestFinished(() => connection.close());
  const app = await openApp({ connection });
  await write(app);
  await app.close();
  expect(connection.isClosed()).toBe(false);
  expect(await write(await openApp({ connection }))).toMatchObject({ version: 1 });
});

test("an app reports that the caller has closed its connection", async () => {
  const connection = await connectNats({ servers: url });
  const logger = recordingLogger();
  const app = await openApp({ connection, logger });
  await connection.close();
  await expect(write(app)).rejects.toMatchObject(refusal("CLOSED", "connection is closed"));
  await expect.poll(() => logger.lines).toContainEqual(expect.stringMatching(/^error: .*connection is closed/));
  await expect(openApp({ connection })).rejects.toMatchObject(refusal("CLOSED"));
});

test("closing twice over a dead link ends the calls in flight", async () => {
  await using proxy = await startProxy(url);
  const app = await openApp({ servers: proxy.url, timeoutMs: 600_000 });
  await write(app);
  proxy.blackhole("both");
  const sent = new Promise((resolve) => proxy.onRequest(resolve));
  const writing = write(app).catch((error) => error.code);
  await sent;
  await Promise.all([app.close({ timeoutMs: 100 }), app.close()]);
  expect(await writing).toBe("OUTCOME_UNKNOWN");
});
