import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { findPostgres } from "../../bench/src/postgres-programs.js";

/** The path of the first of these programs that is on the PATH. */
function onPath(...names: string[]): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

function usablePostgres(): string | undefined {
  try {
    const folder = findPostgres();
    // PostgreSQL refuses to run as root, so root needs another user to start it as.
    return process.getuid?.() !== 0 || spawnSync("id", ["postgres"]).status === 0 ? folder : undefined;
  } catch {
    return undefined;
  }
}

/** The programs outside Node that some tests need: where each is, if it is there, and how to get it. */
export const PROGRAMS = {
  chromium: {
    find: () =>
      process.env.CHROMIUM_BIN || onPath("chromium", "chromium-browser", "google-chrome", "google-chrome-stable"),
    title: "Chromium",
    advice: "apt-get install chromium, or set CHROMIUM_BIN to the path of Chrome or Chromium",
  },
  postgres: {
    find: usablePostgres,
    title: "PostgreSQL",
    advice: "apt-get install postgresql, or put initdb and postgres on the PATH (root also needs the user postgres)",
  },
  openssl: { find: () => onPath("openssl"), title: "OpenSSL", advice: "apt-get install openssl" },
  curl: { find: () => onPath("curl"), title: "curl", advice: "apt-get install curl" },
  bash: { find: () => onPath("bash"), title: "Bash", advice: "apt-get install bash" },
  nats: {
    find: () => onPath("nats"),
    title: "the nats command line",
    advice: "go install github.com/nats-io/natscli/nats@v0.5.0, and put Go's bin folder on the PATH",
  },
} satisfies Record<string, { find(): string | undefined; title: string; advice: string }>;

export type Program = keyof typeof PROGRAMS;

/** Whether a missing program fails its tests, as it does in CI, rather than leaving them out. */
export const areProgramsRequired = (): boolean => !["", "0", "false"].includes(process.env.CI ?? "");

/** A vitest tag for each program, which skips its tests if the program is missing and not required. */
export function programTags(): { name: string; skip?: true }[] {
  return Object.entries(PROGRAMS).map(([name, { find }]) =>
    areProgramsRequired() || find() ? { name } : { name, skip: true },
  );
}
