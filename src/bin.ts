#!/usr/bin/env node
import { main } from "@contrail-es/cli";

const stop = new AbortController();
// Only once, so that a second signal ends a shutdown that is stuck.
for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stop.abort());

const { stdout, stderr, env } = process;
process.exitCode = await main(process.argv.slice(2), { stdout, stderr, env, signal: stop.signal });
