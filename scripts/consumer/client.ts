import assert from "node:assert/strict";
import { defineOperation, inMemory } from "contrail-es";
import { createClient } from "contrail-es/client";
import { createHandler } from "contrail-es/http";
import { z } from "zod";

const Later = defineOperation({ name: "later", input: z.date(), run: (_tx, at) => new Date(at.getTime() + 1) });

await using app = inMemory();
const handler = createHandler(app, { operations: [Later], authorize: () => ({ allow: true, callerId: "ada" }) });
const client = createClient<typeof handler>({
  url: "http://localhost",
  fetch: (url, init) => handler(new Request(url, init)),
});

const later: Date = await client.run("later", new Date(1));
assert.equal(later.getTime(), 2);
// @ts-expect-error The shipped declarations must keep the inferred types, not decay to `any`.
await assert.rejects(client.run("later", "now"), { code: "INVALID_INPUT" });
