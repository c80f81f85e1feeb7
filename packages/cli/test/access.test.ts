import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { nkeys } from "@nats-io/transport-node";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { openApp } from "../../../test/support/apps.js";
import { needs } from "../../../test/support/needs.js";
import { note } from "../../store-jetstream/test/admin.js";
import { contrail, PATIENT, start } from "./contrail.js";

async function serve(config, login) {
  const server = await startServer({ sync: false, config });
  onTestFinished(() => server.stop());
  const app = await openApp({ servers: server.url, namespace: "bank", ...login });
  const base = { NATS_URL: server.url, CONTRAIL_NAMESPACE: "bank" };
  return { server, app, base, stats: (flags, env) => contrail(["stats", ...flags], { ...base, ...env }) };
}

function scratch() {
  const dir = mkdtempSync(join(tmpdir(), "contrail-cli-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

test("users and NKeys log in, no secret is printed, and a ban on listing is explained", async () => {
  const key = nkeys.createUser();
  const seed = join(scratch(), "seed");
  writeFileSync(seed, key.getSeed());
  const limited = '{ user: u, password: s3cret, permissions: { publish: { deny: ["$JS.API.STREAM.NAMES"] } } }';
  const config = `authorization { users: [${limited}, { nkey: ${key.getPublicKey()} }] }`;
  const { server, stats } = await serve(config, { user: "u", pass: "s3cret" });
  expect((await stats(["--user", "u"], { NATS_PASSWORD: "s3cret", NATS_TOKEN: "other" })).code).toBe(0);
  expect((await stats([], { NATS_NKEY: seed })).code).toBe(0);
  expect((await stats(["-n", "bnak"], { NATS_USER: "u", NATS_PASSWORD: "s3cret" })).stderr).toContain("may not list");
  const url = server.url.replace("//", "//nobody:s3cret@");
  for (const flags of [
    ["-s", url],
    ["-n", url],
    [url],
    ["--pasword=s3cret"],
    ["-ps3cret"],
    ["--creds", "s3cret"],
    ["--creds", seed],
  ]) {
    const { code, stdout, stderr } = await stats(flags);
    expect(code).not.toBe(0);
    expect(stdout + stderr).not.toContain("s3cret");
  }
});

test("a token and certificates get through TLS, and tail follows through a restart", async () => {
  needs("openssl");
  const dir = scratch();
  const [cert, key] = [join(dir, "cert.pem"), join(dir, "key.pem")];
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
  const config = `authorization { token: t0ken }\ntls { cert_file: "${cert}", key_file: "${key}", ca_file: "${cert}", verify: true, timeout: 20 }`;
  const { server, app, base, stats } = await serve(config, {
    token: "t0ken",
    tls: { caFile: cert, certFile: cert, keyFile: key },
  });
  expect((await stats(["--token", "t0ken", "--tlsca", cert, "--tlscert", cert, "--tlskey", key])).code).toBe(0);
  expect((await stats(["--token", "t0ken"])).code).toBe(1);

  await note(app, "a", "before");
  const tail = start(["tail", "--json"], {
    ...base,
    NATS_TOKEN: "t0ken",
    NATS_CA: cert,
    NATS_CERT: cert,
    NATS_KEY: key,
  });
  await expect.poll(() => tail.seen.stdout, PATIENT).toContain("before");
  await server.restart();
  await note(app, "a", "after");
  await expect.poll(() => tail.seen.stdout, PATIENT).toContain("after");
  tail.stop();
  const { code, json } = await tail.ended;
  expect([code, json().map(({ data }) => data)]).toEqual([0, ["before", "after"]]);
});
