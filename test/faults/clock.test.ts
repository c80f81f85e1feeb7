import { expect, inject, onTestFinished, test, vi } from "vitest";
import { openApp } from "../support/apps.js";
import { startProxy } from "../support/proxy.js";

test("an app reconnects after the wall clock was set back", async () => {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const app = await openApp({ servers: proxy.url, timeoutMs: 5_000 });
  const trueTime = Date.now;
  const clock = vi.spyOn(Date, "now").mockImplementation(() => trueTime() - 3_600_000);
  onTestFinished(() => clock.mockRestore());
  proxy.cut();
  expect(await app.store.version("account", "a")).toBe(0);
});
