import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from "@microsoft/api-extractor";

/** By file name, a report of the built declarations that each entry of the package at `root` exports or reaches. */
export function entryReports(root: string): Map<string, string> {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.values<{ types?: string }>(exports).flatMap(({ types }) => (types ? join(root, types) : []));
  const scratch = mkdtempSync(join(tmpdir(), "contrail-api-"));
  try {
    const reports = new Map<string, string>();
    let compilerState: CompilerState | undefined;
    for (const entry of entries) {
      const config = configFor(root, entry, entries, scratch);
      compilerState ??= CompilerState.create(config);
      const errors: string[] = [];
      Extractor.invoke(config, {
        compilerState,
        localBuild: true,
        messageCallback(message) {
          if (message.logLevel === ExtractorLogLevel.Error) errors.push(message.formatMessageWithLocation(root));
          message.handled = true;
        },
      });
      if (errors.length > 0) throw new Error(errors.join("\n"));
      const file = `${basename(entry, ".d.ts")}.api.md`;
      reports.set(file, readFileSync(join(scratch, file), "utf8"));
    }
    return reports;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function configFor(root: string, entry: string, entries: string[], outDir: string): ExtractorConfig {
  const compilerOptions = { target: "es2023", module: "nodenext", types: ["node"], strict: true, skipLibCheck: true };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, "package.json"),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: entries } },
      apiReport: {
        enabled: true,
        reportFileName: basename(entry, ".d.ts"),
        reportFolder: outDir,
        reportTempFolder: join(outDir, "temp"),
        // A type that an export reaches binds us as much as the export does.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } },
        // The rest are about release tags and the TSDoc dialect, neither of which we use.
        extractorMessageReporting: {
          default: { logLevel: ExtractorLogLevel.None },
          "ae-wrong-input-file-type": { logLevel: ExtractorLogLevel.Error },
        },
        tsdocMessageReporting: { default: { logLevel: ExtractorLogLevel.None } },
      },
    },
  });
}
