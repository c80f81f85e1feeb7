import { expect, test } from "vitest";
import { on } from "../../packages/cli/test/contrail.js";
import { thingsIn } from "../../packages/cli/test/things.js";
import { range } from "../../packages/store-jetstream/test/admin.js";
import { newNamespace, openApp } from "../support/apps.js";

test("documents that are too large to keep at once are each listed once, in order", async () => {
  const namespace = newNamespace();
  const { set } = await thingsIn(await openApp({ namespace }), [["small", { n: -1 }]]);
  for (const n of range(20)) await set(`k${n}`, { n, text: "x".repeat(900_000) });
  const { json } = await on(namespace)("documents", "things", "--order-by", "n:desc", "--json");
  expect(json().map(({ key }) => key)).toEqual([...range(20).map((n) => `k${19 - n}`), "small"]);
});
