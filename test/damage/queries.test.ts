import { expect, inject, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { follow } from "../../packages/projection/test/shelf.js";
import { startProxy } from "../support/proxy.js";
import { deposit, operate, totals } from "./operator.js";

test("a copy that was cut off while its bucket was restored and written to again misses no document", async () => {
  const operator = await operate();
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  const writer = await operator.open();
  const built = await writer.project(totals);
  const depositOneByOne = async (id, times) => {
    for (let n = 0; n < times; n++) await built.waitFor((await deposit(writer, id)).position);
  };
  await depositOneByOne("a", 1);
  const backup = await operator.backUp(operator.bucket("views"));
  await depositOneByOne("a", 9);
  const view = await (await operator.open({ servers: proxy.url })).project(totals);
  const live = follow(view);
  await expect.poll(() => live.last, PATIENT).toEqual({ a: 10 });

  proxy.refuse(true);
  await operator.restore(backup);
  // The first of these takes a sequence that the copy has passed, and the others take the bucket beyond the copy.
  await depositOneByOne("b", 1);
  await depositOneByOne("c", 20);
  proxy.refuse(false);

  const { position } = await deposit(writer, "c");
  expect(await view.count({ after: position })).toBe(3);
  await expect.poll(() => live.last, PATIENT).toEqual({ a: 10, b: 1, c: 21 });
});
