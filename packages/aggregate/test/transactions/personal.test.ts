import { randomBytes } from "node:crypto";
import { defineAggregate, inMemory, isForgotten, memoryLog, personal } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";

const Name = z.object({ name: z.string() });
const Person = defineAggregate({
  name: "person",
  events: { Named: personal(Name, { fields: ["name"] }) },
  commands: { name: Name },
  initial: () => ({ name: "" }),
  evolve: { Named: (_state, { data }) => ({ name: isForgotten(data.name) ? "(forgotten)" : data.name }) },
  decide: { name: (_state, data) => [{ type: "Named", data }] },
});

test("a transaction encrypts personal fields, and neither its cache nor its repeat outlives a forget", async () => {
  const log = memoryLog();
  await using app = inMemory({ log, encryption: { masterKey: randomBytes(32) } });
  const nameBoth = async () => {
    const outcomes = await app.transaction(
      (tx) => Promise.all(["a", "b"].map((id) => tx.execute(Person, id, "name", { name: `secret ${id}` }))),
      { commandId: "t" },
    );
    return outcomes.map(({ state }) => state.name);
  };
  expect(await nameBoth()).toEqual(["secret a", "secret b"]);
  for (const sequence of [1, 2, 3])
    expect((await log.get(sequence, { timeoutMs: 1_000 })).body).not.toContain("secret");

  await app.forget("a");
  expect((await app.transaction((tx) => tx.load(Person, "a"))).state.name).toBe("(forgotten)");
  expect(await nameBoth()).toEqual(["(forgotten)", "secret b"]);
});
