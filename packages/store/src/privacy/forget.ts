import type { Position } from "@contrail-es/event";
import { EVENT_LIMITS } from "@contrail-es/event";
import { checkName, compareAndSet, Deadline, invalidInput, processWide, type Wait } from "@contrail-es/runtime";
import { headOf } from "../commits/commit.js";
import type { Commits } from "../commits/commits.js";
import { FORGOTTEN } from "../commits/internal-types.js";
import { headPosition } from "../reading/read-all.js";
import { noEncryptionError } from "./encryption-options.js";

const SHORT_ASCII = /^[ -~]{1,256}$/;

/** A quick test that most subjects pass. Those that do are valid. */
export function isPlainSubject(subject: unknown): subject is string {
  return typeof subject === "string" && SHORT_ASCII.test(subject);
}

/** Refuses a subject, without quoting it: it may itself be personal. */
export function checkSubject(what: string, subject: unknown): asserts subject is string {
  if (typeof subject !== "string")
    throw invalidInput(what, "a string", subject === undefined ? subject : typeof subject);
  checkName(
    what,
    subject.replace(/[^\p{Surrogate}]/gu, (character) => "*".repeat(Buffer.byteLength(character))),
    EVENT_LIMITS.referenceBytes,
  );
}

const lastForget = processWide("lastForget", () => ({ at: 0 }));

/** When this process last destroyed a key, on the monotonic clock. What was decrypted before then must not be served. */
export function lastForgetAt(): number {
  return lastForget.at;
}

/** Destroys a person's key and then announces it, so that whoever hears of it can no longer fetch the key. */
export async function forget(commits: Commits, subject: string, wait: Wait): Promise<{ position: Position }> {
  checkSubject("The subject", subject);
  const { keyring } = commits;
  if (!keyring) throw noEncryptionError("forget");
  const deadline = new Deadline(wait);
  // Clear the cache whatever happens next: the key may be gone even if destroying it reports a failure, or if the
  // announcement fails, as it does when the log is full.
  const record = await keyring.records.destroy(subject, deadline).finally(() => {
    keyring.clear();
    lastForget.at = performance.now();
  });
  if (record === undefined) return { position: await headPosition(commits, deadline) };
  // The record's name goes in the metadata, so that every process can read it, whatever codecs it has.
  const events = commits.encode([{ type: "Forgotten" }], { metadata: { record } });
  const head = await compareAndSet(
    () => commits.last(FORGOTTEN, deadline),
    (last) => commits.write(FORGOTTEN, headOf(last), events, deadline),
  );
  keyring.noteAnnouncement(head.sequence);
  return { position: head.position };
}
