import { ContrailError, Deadline, withTimeout } from "@contrail-es/runtime";
import { expect, test } from "vitest";
import { retryTransient, TransientError } from "../src/errors.js";

test("a last attempt that the deadline cuts short does not hide the cause that an earlier one named", async () => {
  const deadline = new Deadline({ timeoutMs: 50 });
  const cause = new ContrailError("MISCONFIGURED", "Check domain.");
  const work = (attempt) =>
    attempt === 1
      ? Promise.reject(new TransientError("Nobody answers.", undefined, cause))
      : withTimeout(new Promise(() => {}), deadline, () => new TransientError("No answer in time."));
  await expect(retryTransient(work, deadline)).rejects.toBe(cause);
});
