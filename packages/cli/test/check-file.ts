import { DEFAULT_MAX_BODY_BYTES } from "@contrail-es/store";
import { checkedBatches } from "../src/transfer/reading/check.js";
import { SourceFile } from "../src/transfer/reading/source-file.js";

/** Checks a file as an import does before it looks at a log, and counts its events. */
export async function checkFile(path: string, { maxBodyBytes = DEFAULT_MAX_BODY_BYTES, emptyLog = false } = {}) {
  const source = await SourceFile.open(path);
  try {
    let events = 0;
    for await (const { commits } of checkedBatches(source, maxBodyBytes, emptyLog)) {
      for (const commit of commits) events += commit.events.length;
    }
    return { events };
  } finally {
    await source.close();
  }
}
