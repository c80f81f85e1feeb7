import { inMemory, memoryLog } from "contrail-es";
import { expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../support/apps.js";

vi.resetModules();
const other = await import("contrail-es");

function open() {
  expect(other.inMemory).not.toBe(inMemory);
  const app = inMemory({ logger: recordingLogger() });
  onTestFinished(() => app.close());
  return app;
}

const soldOut = () => Promise.reject(new other.ContrailError("REJECTED", "No.", { reason: "sold-out" }));

test("an actor from another copy runs here and in the cluster, with its errors and its check for cycles", async () => {
  const app = open();
  const Seat = other.defineActor({
    name: "seat",
    messages: { take: z.void(), fail: z.void(), loop: z.void() },
    initial: () => ({}),
    on: {
      take: soldOut,
      fail: () => Promise.reject(new other.ContrailError("UNAVAILABLE", "Inner.")),
      loop: ({ id }): unknown => app.actor(Seat).ask(id, "take"),
    },
  });
  await app.cluster.join({ hosts: [Seat] });
  for (const seats of [app.actor(Seat), app.cluster.actor(Seat)]) {
    await expect(seats.ask("a", "take")).rejects.toMatchObject({ code: "REJECTED", reason: "sold-out" });
    await expect(seats.ask("a", "fail")).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
    await expect(seats.ask("a", "loop")).rejects.toThrow("would wait for itself");
  }
});

test("topics, middleware and errors from another copy work on the bus", async () => {
  const { bus } = open();
  const [Book, handler] = [other.defineTopic("book", z.number()), vi.fn(soldOut)];
  const attempts = vi.fn((_context, next) => next());
  bus.use(other.busMiddleware.retry({ firstDelayMs: 1 }));
  await bus.subscribe(Book, handler);
  await expect(bus.request(Book, 1)).rejects.toMatchObject({ code: "REJECTED", reason: "sold-out" });
  expect(handler).toHaveBeenCalledOnce();
  bus.use(attempts);
  await expect(bus.request("nobody")).rejects.toMatchObject({ code: "UNAVAILABLE" });
  expect(attempts).toHaveBeenCalledTimes(3);
});

test("apps from two copies on one log in memory share their bus and their leases", async () => {
  const log = memoryLog();
  const [first, second] = [inMemory({ log }), other.inMemory({ log })];
  onTestFinished(async () => void (await Promise.all([first.close(), second.close()])));
  await first.bus.subscribe("ping", () => "pong");
  expect(await second.bus.request("ping")).toBe("pong");
  const lead = vi.fn();
  for (const app of [first, second]) await app.cluster.elect("chief", lead);
  expect(lead).toHaveBeenCalledOnce();
});
