import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { credsAuthenticator, nkeyAuthenticator, nkeys } from "@nats-io/transport-node";
import { context, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { connect } from "contrail-es";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { Account } from "../support/account.js";
import { openApp, recordingLogger } from "../support/apps.js";
import { needs } from "../support/needs.js";
import { EMAIL, useEveryFeature } from "./every-feature.js";
import { accountWith } from "./operator-mode.js";
import { cli, passwordOf, securedServer, userEntry } from "./secured.js";

needs("openssl");

const SECRET = "s3cret-9q2x";
const key = nkeys.createUser();
let nats: Awaited<ReturnType<typeof securedServer>>;

beforeAll(async () => {
  const users = [await userEntry("bank", ["-n", "bank", "--allow-create"]), `{ nkey: ${key.getPublicKey()} }`];
  nats = await securedServer(`authorization { users: [${users.join(",\n")}] }`);
});
afterAll(() => nats.stop());

const whole = (value: unknown) =>
  inspect(value, { depth: null, showHidden: true, maxArrayLength: null, maxStringLength: null });
const textOf = (bytes: Uint8Array) => Buffer.from(bytes).toString();
/** As text, and as `inspect` shows the start of a buffer. */
const formsOf = (bytes: Buffer) => [
  bytes.toString("base64"),
  bytes.toString("hex"),
  bytes.toString("hex", 0, 8).replace(/..(?!$)/g, "$& "),
];

test("no password, master key or personal field reaches a log, a trace or the command line's output", async () => {
  const exporter = new InMemorySpanExporter();
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
  onTestFinished(() => {
    trace.disable();
    context.disable();
  });
  const { logged, printed, masterKey } = await useEveryFeature(nats, "bank", nats.tls.dir);
  const spans = exporter
    .getFinishedSpans()
    .map(({ name, attributes, events, status }) => [name, attributes, events, status]);
  expect(spans.length).toBeGreaterThan(10);
  const said = whole([logged, printed, spans]);
  for (const secret of [passwordOf("bank"), EMAIL, ...formsOf(masterKey)]) expect(said).not.toContain(secret);
});

test("no failure to connect shows a credential, in its message, its causes or the log", async () => {
  const { servers, tls } = nats.login("bank");
  const at = `127.0.0.1:${nats.server.port}`;
  const seed = textOf(nkeys.createUser().getSeed());
  const pem = readFileSync(nats.tls.key, "utf8");
  const masterKey = randomBytes(31);
  const mistakes = {
    "a wrong password": { user: "bank", pass: SECRET },
    "a wrong token": { token: SECRET },
    "a password in the URL": { servers: `tls://bank:${SECRET}@${at}` },
    "a token in the URL": { servers: `tls://${SECRET}@${at}` },
    "a password with signs in it": { servers: `tls://bank:/#,@${SECRET}@${at}` },
    "a URL with no host": { servers: `tls://bank:${SECRET}` },
    "a URL object": { servers: new URL(`tls://bank:${SECRET}@${at}`) },
    "a URL as the connection": { connection: `tls://${SECRET}@${at}`, servers: undefined, tls: undefined },
    "a URL as the namespace": { namespace: `tls://bank:${SECRET}@${at}` },
    "a password that is no text": { user: "bank", pass: [SECRET] },
    "an unknown seed": { authenticator: nkeyAuthenticator(Buffer.from(seed)) },
    "a damaged seed": { authenticator: nkeyAuthenticator(Buffer.from(`${seed}A`)) },
    "a seed as credentials": { authenticator: credsAuthenticator(Buffer.from(seed)) },
    "a seed as the authenticator": { authenticator: seed },
    "a certificate that is not trusted": { user: "bank", pass: SECRET, tls: {} },
    "a key in place of its path": { tls: { ...tls, certFile: nats.tls.cert, keyFile: pem } },
    "a damaged key": { tls: { ...tls, certFile: nats.tls.cert, key: pem.slice(0, -40) } },
    "a short master key": { encryption: { masterKey } },
    "a short master key in base64": { encryption: { masterKey: masterKey.toString("base64") } },
    "a master key as the options": { encryption: masterKey.toString("base64") },
  };
  const secrets = [SECRET, seed, pem.split("\n")[2] as string, ...formsOf(masterKey)];
  for (const [mistake, options] of Object.entries(mistakes)) {
    const logger = recordingLogger();
    const error = await connect({ servers, tls, namespace: "bank", logger, ...options } as never).catch((it) => it);
    expect.soft(error, mistake).toBeInstanceOf(Error);
    for (const secret of secrets) expect.soft(whole([error, logger.lines]), mistake).not.toContain(secret);
  }
});

test("a password that is a number is refused by name", async () => {
  await expect(openApp({ ...nats.login("bank"), pass: 1234 })).rejects.toThrow("pass must be a string.");
});

test("the client's debug option, which prints the login, is refused beside a credential", async () => {
  const { servers, tls } = nats.login("bank");
  const url = `tls://${SECRET}@127.0.0.1:${nats.server.port}`;
  for (const login of [nats.login("bank"), { servers: url }, { authenticator: nkeyAuthenticator(key.getSeed()) }])
    await expect(openApp({ servers, tls, ...login, debug: true })).rejects.toMatchObject({ code: "INVALID_INPUT" });
});

test("the command line quotes no credential, however long, in text or in JSON", async () => {
  const url = `tls://${SECRET.repeat(20)}@127.0.0.1:${nats.server.port}`;
  const env = { ...nats.env("bank"), NATS_PASSWORD: SECRET };
  for (const argv of [
    ["stats"],
    ["doctor"],
    ["create", "-s", url],
    ["permissions", "-n", url],
    ["stats", "--nkey", SECRET],
  ]) {
    for (const format of [[], ["--json"]]) {
      const { code, stdout, stderr } = await cli([...argv, ...format], env);
      expect(code).not.toBe(0);
      expect(stdout + stderr).not.toContain(SECRET);
    }
  }
});

test("an app logs in by NKey, and neither it nor its outage shows a credential", async () => {
  const { tls, servers } = nats.login("bank");
  const logger = recordingLogger();
  const masterKey = randomBytes(32);
  const url = `tls://bank:${passwordOf("bank")}@127.0.0.1:${nats.server.port}`;
  const apps = [
    await openApp({ servers, tls, logger, authenticator: nkeyAuthenticator(key.getSeed()) }),
    await openApp({ servers: url, tls, logger, namespace: "bank", encryption: { masterKey } }),
  ];
  const deposit = (options = {}) =>
    apps.map((app) => app.aggregate(Account).execute("a", "deposit", { amount: 1 }, options));
  await Promise.all(deposit());
  await nats.server.kill();
  const failures = await Promise.allSettled(deposit({ timeoutMs: 50 }));
  expect(failures.map(({ status }) => status)).toEqual(["rejected", "rejected"]);
  await nats.server.restart();
  await expect.poll(() => logger.lines.filter((line) => line.includes("Reconnected")), PATIENT).toHaveLength(2);
  const said = whole([failures, logger.lines, apps]);
  for (const secret of [passwordOf("bank"), textOf(key.getSeed()), ...formsOf(masterKey)])
    expect(said).not.toContain(secret);
});

/** A server that trusts an operator, and a user of it whose JWT carries a namespace's permissions. */
async function trustedUser(namespace: string, config = "") {
  const account = accountWith({ disk_storage: -1, mem_storage: -1, streams: -1, consumer: -1 });
  const trusting = await securedServer(`${config}\n${account.config}`);
  onTestFinished(() => trusting.stop());
  const { publish, subscribe } = JSON.parse(
    (await cli(["permissions", "-n", namespace, "--allow-create", "--json"])).stdout,
  );
  const block = (name: string, text: string) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const { jwt, seed } = account.userWith({ pub: publish, sub: subscribe });
  const creds = block("NATS USER JWT", jwt) + block("USER NKEY SEED", textOf(seed));
  const file = join(trusting.tls.dir, "bank.creds");
  writeFileSync(file, creds);

  const { servers, tls } = trusting.login("bank");
  const login = { servers, tls, authenticator: credsAuthenticator(Buffer.from(creds)) };
  return { trusting, login, file };
}

test("an app and the command line log in by a credentials file that carries the permissions", async () => {
  const { trusting, login, file } = await trustedUser("bank");
  await (await openApp({ ...login, namespace: "bank" })).aggregate(Account).execute("a", "deposit", { amount: 1 });
  await expect(openApp({ ...login, namespace: "shop" })).rejects.toMatchObject({ code: "UNAUTHORIZED" });
  const { stdout } = await cli(["stats", "--json", "--creds", file], trusting.env("bank"));
  expect(JSON.parse(stdout)).toMatchObject({ events: 1 });
});

test("a JWT that is too long for the server gets an error that names the setting, which then lets it in", async () => {
  const namespace = "n".repeat(64);
  const [strict, roomy] = [await trustedUser(namespace), await trustedUser(namespace, "max_control_line: 16384")];
  await expect(openApp({ ...strict.login, namespace })).rejects.toThrow("needs a larger max_control_line");
  const accounts = (await openApp({ ...roomy.login, namespace })).aggregate(Account);
  expect(await accounts.execute("a", "deposit", { amount: 1 })).toMatchObject({ version: 1 });
});
