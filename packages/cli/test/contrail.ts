import { Writable } from "node:stream";
import { main } from "@contrail-es/cli";
import { inject, onTestFinished } from "vitest";

/** Starts the command in this process, by default on the shared server. `seen` grows as it prints. */
export function start(argv, env = {}, isTTY = false) {
  const seen = { stdout: "", stderr: "" };
  const sink = (name) =>
    new Writable({
      write(chunk, _encoding, done) {
        seen[name] += chunk;
        done();
      },
    });
  const stop = new AbortController();
  onTestFinished(() => stop.abort());
  const ended = main(argv, {
    stdout: sink("stdout"),
    stderr: Object.assign(sink("stderr"), { isTTY, columns: 80 }),
    env: { NATS_URL: inject("natsUrl"), ...env },
    signal: stop.signal,
  }).then((code) => ({
    code,
    ...seen,
    json: () =>
      seen.stdout
        .split("\n")
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
  }));
  return { seen, ended, stop: () => stop.abort() };
}

/** Runs the command to its end. */
export const contrail = (argv, env, isTTY) => start(argv, env, isTTY).ended;

/** A function that runs commands on one namespace. */
export const on =
  (namespace) =>
  (...argv) =>
    contrail(argv, { CONTRAIL_NAMESPACE: namespace });

/** Waits for a condition, however busy the machine is. */
export const PATIENT = { timeout: 40_000, interval: 20 };
