import { memoryViews } from "contrail-es";
import { expect, onTestFinished, test, vi } from "vitest";
import { eventually, memoryApp } from "../../subscription/test/fixtures.js";
import { shelf } from "./shelf.js";

test("a storage is told every minute which indexes a view has, and only once that a view has none", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const [app, memory, told] = [memoryApp(), memoryViews(), { plain: [], indexed: [] }];
  const open = async (view, ...rest) => ({
    ...(await memory.open(view, ...rest)),
    createIndexes: async (indexes) => void told[view.name].push(indexes),
  });
  await app.project(shelf({ name: "plain" }), { storage: { ...memory, open } });
  await app.project(shelf({ name: "indexed", indexes: [["a"]] }), { storage: { ...memory, open } });
  await eventually(() => expect(told).toEqual({ plain: [[]], indexed: [[[["a"]]]] }));
  await vi.advanceTimersByTimeAsync(61_000);
  expect(told).toEqual({ plain: [[]], indexed: [[[["a"]]], [[["a"]]]] });
});
