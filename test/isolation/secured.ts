import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import { main } from "@contrail-es/cli";
import { startServer } from "contrail-es/server";
import { recordingLogger } from "../support/apps.js";

/** Runs the command line, with or without a test under way. */
export async function cli(argv: string[], env: Record<string, string> = {}) {
  const seen = { stdout: "", stderr: "" };
  const sink = (name: keyof typeof seen) =>
    new Writable({
      write(chunk, _encoding, done) {
        seen[name] += chunk;
        done();
      },
    });
  const { signal } = new AbortController();
  return { code: await main(argv, { stdout: sink("stdout"), stderr: sink("stderr"), env, signal }), ...seen };
}

export const passwordOf = (user: string) => `pw-${user}-7f3k9`;

/** A user's entry in the server's configuration, with the permissions that the command prints for `flags`. */
export async function userEntry(user: string, flags?: string[]) {
  const permissions = flags ? (await cli(["permissions", ...flags])).stdout : "";
  return `{ user: "${user}", password: "${passwordOf(user)}"\n${permissions}}`;
}

/** A certificate that signs itself, and the configuration that has a server require TLS with it. */
export function certificate() {
  const dir = mkdtempSync(join(tmpdir(), "contrail-isolation-"));
  const [cert, key] = [join(dir, "cert.pem"), join(dir, "key.pem")];
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
  const config = `tls { cert_file: "${cert}", key_file: "${key}", timeout: 20 }`;
  return { dir, cert, key, config, remove: () => rmSync(dir, { recursive: true }) };
}

/** How each user reaches servers at `url`: by the client's options, and by the command line's variables. */
export function accessTo(url: string, cert: string) {
  const servers = url.replaceAll("nats://", "tls://");
  return {
    login: (user: string) => ({ servers: servers.split(","), user, pass: passwordOf(user), tls: { caFile: cert } }),
    env: (user: string, namespace = user) => ({
      NATS_URL: servers,
      NATS_USER: user,
      NATS_PASSWORD: passwordOf(user),
      NATS_CA: cert,
      CONTRAIL_NAMESPACE: namespace,
    }),
  };
}

/** A server that requires TLS, and whose log is kept. */
export async function securedServer(config: string) {
  const tls = certificate();
  const logger = recordingLogger();
  const server = await startServer({ sync: false, logger, config: `${config}\n${tls.config}` });
  return {
    ...accessTo(server.url, tls.cert),
    server,
    tls,
    log: logger.lines,
    stop: () => server.stop().finally(tls.remove),
  };
}

export const violationsIn = (log: string[]) => log.filter((line) => /violation/i.test(line));
