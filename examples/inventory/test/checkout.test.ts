import { expect, onTestFinished, test, vi } from "vitest";

test("the checkout keeps the stock of the paid order, and releases that of the unpaid one", async () => {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await import("../src/checkout-main.js");
  expect(log.mock.calls.flat()).toEqual([
    "At first: 0 free",
    "  o-1: paid",
    "  o-2: placed",
    "  o-3: cancelled, out-of-stock",
    "After 15 minutes: 3 free",
    "  o-1: paid",
    "  o-2: cancelled, unpaid",
    "  o-3: cancelled, out-of-stock",
  ]);
});
