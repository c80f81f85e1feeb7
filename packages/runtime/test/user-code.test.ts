import { AsyncLocalStorage } from "node:async_hooks";
import {
  ContrailError,
  captureContext,
  fromUserCode,
  fromWire,
  isFromUserCode,
  toWire,
  Watchdog,
  withoutContext,
} from "@contrail-es/runtime";
import { expect, test, vi } from "vitest";

test("work without a context sees no caller's store, nor one that earlier such work entered", () => {
  const user = new AsyncLocalStorage();
  user.run("admin", () => {
    withoutContext(() => user.enterWith("left behind"));
    expect(withoutContext(() => user.getStore())).toBeUndefined();
    expect(user.getStore()).toBe("admin");
  });
  user.disable();
});

test("the empty context is empty even if the module was first loaded inside a request", async () => {
  const user = new AsyncLocalStorage();
  const loaded = await user.run("admin", () => import("../src/calls/without-context.js?again"));
  expect(loaded.withoutContext(() => user.getStore())).toBeUndefined();
  user.disable();
});

test("a captured context is its own caller's, wherever it is entered", () => {
  const user = new AsyncLocalStorage();
  const guest = user.run("guest", captureContext);
  expect(user.run("admin", () => guest.runInAsyncScope(() => user.getStore()))).toBe("guest");
  user.disable();
});

test("an error from users' code is still known as such in another process", () => {
  const travel = (error) => fromWire(JSON.parse(JSON.stringify(toWire(error))));
  expect(isFromUserCode(travel(fromUserCode(new ContrailError("UNAVAILABLE", "inner"))))).toBe(true);
  expect(isFromUserCode(travel(new ContrailError("UNAVAILABLE", "outer")))).toBe(false);
});

test("the watchdog reports a call that hangs once, and none that returned", async () => {
  const logger = { debug() {}, info: vi.fn(), warn: vi.fn(), error() {} };
  const watchdog = new Watchdog(logger, 20);
  const onStuck = vi.fn();
  let release = (_value?: unknown) => {};
  watchdog.watch(Promise.resolve(), { kind: "decide", name: "quick", describe: () => "Quick" });
  const hanging = new Promise((resolve) => {
    release = resolve;
  });
  watchdog.watch(hanging, {
    kind: "decide",
    name: "slow",
    describe: () => "Slow",
    onStuck,
  });
  await vi.waitFor(() => expect(onStuck).toHaveBeenCalled());
  const labels = { "contrail.kind": "decide", "contrail.name": "slow" };
  expect(watchdog.readings()).toEqual([[1, labels]]);
  release();
  await vi.waitFor(() => expect(watchdog.readings()).toEqual([[0, labels]]));
  expect(logger.warn.mock.calls).toEqual([[expect.stringMatching(/^Slow has not returned/), expect.anything()]]);
  watchdog.close();
});
