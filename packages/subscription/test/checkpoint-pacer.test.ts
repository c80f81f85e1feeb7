import { expect, test } from "vitest";
import { CheckpointPacer } from "../src/checkpoints/checkpoint-pacer.js";

/** A pacer whose partitions have each been given a commit every so many milliseconds, until the time 1,100. */
function paced(partitions, everyMs) {
  const pacer = Object.assign(new CheckpointPacer(), { partitions });
  for (let now = 1_000, sequence = 5_000; now <= 1_100; now += everyMs, sequence++) {
    for (let partition = 0; partition < partitions; partition++) pacer.note(sequence, now);
  }
  return pacer;
}

test("checkpoints are put off only while several partitions follow a busy log", () => {
  expect(paced(20, 0.25).pauseMs(1_100)).toBe(95);
  expect(paced(20, 0.25).pauseMs(1_150)).toBe(0);
  expect(paced(20, 2).pauseMs(1_100)).toBe(0);
  expect(paced(1, 0.25).pauseMs(1_100)).toBe(0);
});
