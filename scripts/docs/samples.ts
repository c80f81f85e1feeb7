import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { repository } from "../files.js";
import { tsc } from "../tsc.js";
import { type Line, splitPage } from "./markdown.js";

/** One module from a page: a `ts` block and the `ts continued` blocks after it. */
export interface Sample {
  readonly page: string;
  readonly lines: Line[];
  /** Whether any of its blocks says `run`. */
  run: boolean;
}

/** The TypeScript samples in `markdown`. Throws on a fence that it cannot follow, rather than skip its check. */
export function samplesIn(page: string, markdown: string): Sample[] {
  const samples: Sample[] = [];
  for (const { words, lines } of splitPage(markdown).blocks) {
    const [language, ...flags] = words;
    if ((language !== "ts" && language !== "typescript") || !lines[0]) continue;
    const fence = `${page}:${lines[0].number - 1}`;
    const unknown = flags.find((flag) => flag !== "run" && flag !== "continued");
    if (unknown) throw new Error(`${fence}: a fence may say "run" or "continued", not "${unknown}".`);
    if (!flags.includes("continued")) samples.push({ page, lines: [], run: false });
    const sample = samples.at(-1);
    if (!sample) throw new Error(`${fence}: there is no block before this one to continue.`);
    sample.lines.push(...lines);
    sample.run ||= flags.includes("run");
  }
  return samples;
}

/** Checks all samples against the source in one compiler run. Returns the errors, each led by its page and line. */
export function typeErrors(samples: Sample[]): string[] {
  if (samples.length === 0) return [];
  const dir = createProject(samples);
  try {
    const config = {
      extends: join(repository, "tsconfig.consumer.json"),
      // A sample often names a result only to show it.
      compilerOptions: { noUnusedLocals: false, noUnusedParameters: false },
    };
    writeFileSync(join(dir, "tsconfig.json"), JSON.stringify(config));
    return (tsc(dir, [])?.split(/\n(?=\S)/) ?? []).map((error) =>
      error.replace(/^sample-(\d+)\.ts\((\d+),\d+\)/, (place, index: string, line: string) => {
        const sample = samples[Number(index)];
        return sample ? `${sample.page}:${(sample.lines[Number(line) - 1] ?? sample.lines.at(-1))?.number}` : place;
      }),
    );
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/** Runs a sample against dist, in a folder of its own. Rejects unless it exits with 0, by itself. */
export async function runSample(sample: Sample): Promise<void> {
  const cwd = createProject([sample]);
  try {
    await promisify(execFile)(process.execPath, ["--import", "tsx", "sample-0.ts"], { cwd, timeout: 50_000 }).catch(
      (cause: Error & { killed?: boolean }) => {
        const outcome = cause.killed ? "did not exit" : "failed";
        throw new Error(`${sample.page}:${sample.lines[0]?.number}: the sample ${outcome}.\n${cause.message}`);
      },
    );
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** A temporary project that holds the samples, and can import contrail-es and whatever the root has installed. */
function createProject(samples: Sample[]): string {
  const dir = mkdtempSync(join(tmpdir(), "contrail-docs-"));
  writeFileSync(join(dir, "package.json"), JSON.stringify({ type: "module" }));
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(repository, join(dir, "node_modules/contrail-es"), "junction");
  for (const name of readdirSync(join(repository, "node_modules")).filter((name) => !name.startsWith("."))) {
    symlinkSync(join(repository, "node_modules", name), join(dir, "node_modules", name), "junction");
  }
  for (const [index, { lines }] of samples.entries()) {
    writeFileSync(join(dir, `sample-${index}.ts`), lines.map(({ text }) => text).join("\n"));
  }
  return dir;
}
