import { expect, test } from "vitest";
import { HISTORIES, idOf, Layout } from "../src/large-log/layout.js";

test("the large log has each aggregate's commits in order, at even distances", () => {
  const layout = new Layout(800);
  const sequences = new Map();
  for (let sequence = 1; sequence <= layout.commits; sequence++) {
    const commit = layout.commitAt(sequence);
    const earlier = sequences.get(idOf(commit)) ?? [];
    expect([commit.version, layout.sequenceOf(commit, commit.version)]).toEqual([earlier.length + 1, sequence]);
    if (earlier.length > 0) expect(sequence - earlier.at(-1)).toBe(800 / commit.history);
    sequences.set(idOf(commit), [...earlier, sequence]);
  }
  expect([...sequences.values()].map(({ length }) => length).sort()).toEqual([
    ...Array(40).fill(10),
    ...Array(10).fill(40),
  ]);
});

test.each(HISTORIES)("no aggregate of %i commits is picked twice", (history) => {
  const layout = new Layout(8_000);
  const total = layout.aggregatesOf(history);
  const picked = [...layout.pick(history, 7), ...layout.pick(history, total - 7)];
  expect(new Set(picked.map(idOf)).size).toBe(total);
  expect(() => layout.pick(history, 1)).toThrow(/too few histories/);
});
