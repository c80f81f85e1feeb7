import { defineAggregate } from "contrail-es";
import { given } from "contrail-es/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";

const funded = given(Account, [{ type: "Deposited", data: { amount: 100 } }]);
const withdraw = (amount) => funded.when("withdraw", { amount });
const withdrawn = (amount) => [{ type: "Withdrawn", data: { amount } }];

const Till = defineAggregate({
  name: "till",
  events: { Paid: z.object({ cents: z.bigint() }), Closed: z.undefined(), Seen: z.any() },
  commands: { close: z.undefined(), look: z.undefined(), idle: z.undefined(), crash: z.undefined() },
  initial: () => ({ paid: new Set() }),
  upcast: { Paid: [({ euros }) => ({ cents: BigInt(euros * 100) })] },
  evolve: {
    Paid: ({ paid }, { data }) => ({ paid: paid.add(data.cents) }),
    Closed: (state) => state,
    Seen: (state, { time }) => ({ ...state, seenAt: time }),
  },
  decide: {
    close: () => [{ type: "Closed" }],
    look: (_state, _input, context) => [{ type: "Seen", data: { ...context } }],
    idle: () => [],
    crash: () => {
      throw new TypeError("a bug");
    },
  },
});

test("assertions that hold resolve, and each command starts from the same history", async () => {
  await withdraw(70).thenEvents(withdrawn(70));
  await withdraw(70).thenState({ balance: 30 });
  await withdraw(101).thenRejected();
  await withdraw(101).thenRejected("insufficient-funds");
  await withdraw(-1).thenError("INVALID_INPUT");
  await given(Till)
    .when("close")
    .thenEvents([{ type: "Closed" }]);
  await given(Till).when("idle").thenEvents([]);
});

test("other events fail with a diff in the message, and with both values for the runner", async () => {
  const error = await withdraw(30)
    .thenEvents(withdrawn(31))
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "AssertionError", actual: withdrawn(30), expected: withdrawn(31) });
  expect(error.message).toMatch(/^account.withdraw stored other events.*\+ +amount: 30\n- +amount: 31/s);
});

test.each([
  [() => withdraw(30).thenState({ balance: 1 }), /another state.*\+ +balance: 70\n- +balance: 1/s],
  [() => withdraw(30).thenEvents([]), "stored other events"],
  [() => withdraw(30).thenEvents([{ ...withdrawn(30)[0], amount: 1 }]), "stored other events"],
  [() => withdraw(101).thenEvents(withdrawn(101)), 'to store Withdrawn, but it was rejected with "insufficient-funds"'],
  [() => withdraw(101).thenState({ balance: 100 }), "to succeed, but it was rejected"],
  [() => withdraw(30).thenRejected(), /to be rejected, but it succeeded and stored Withdrawn.*amount: 30/s],
  [() => withdraw(101).thenRejected("closed"), 'with "closed", but it was rejected with "insufficient-funds"'],
  [() => withdraw(-1).thenRejected(), "to be rejected, but it failed with INVALID_INPUT"],
  [() => withdraw(-1).thenError("TIMEOUT"), "to fail with TIMEOUT, but it failed with INVALID_INPUT"],
  [() => given(Till).when("idle").thenError("TIMEOUT"), "but it succeeded and stored no events."],
  [() => given(Till).when("crash").thenEvents([]), "a bug"],
])("an assertion that does not hold says what happened (%$)", async (assertion, message) => {
  await expect(assertion()).rejects.toThrow(message);
});

test("only events with an old schemaVersion are upcast, and rich values and times reach the state", async () => {
  const time = new Date(5);
  await given(Till, [
    { type: "Paid", data: { euros: 2 }, schemaVersion: 1 },
    { type: "Paid", data: { cents: 5n } },
    { type: "Seen", time },
  ])
    .when("idle")
    .thenState({ paid: new Set([200n, 5n]), seenAt: time });
  await given(Till, [{ type: "Gone", schemaVersion: 1 }])
    .when("idle")
    .thenError("UNKNOWN_EVENT");
});

test("the id and options reach decide, and metadata is compared where it is expected", async () => {
  const metadata = { user: "u-1" };
  const looked = given(Till, [{ type: "Closed" }], { id: "till-9" }).when("look", undefined, { metadata });
  const seen = { type: "Seen", data: { aggregateId: "till-9", version: 1, metadata } };
  await looked.thenEvents([seen]);
  await looked.thenEvents([{ ...seen, metadata }]);
  await expect(looked.thenEvents([{ ...seen, metadata: {} }])).rejects.toThrow("u-1");
});

test("a mistake in the test itself never passes for the expected error", async () => {
  const invalid = given(Account, [{ type: "Deposited", data: { amount: -1 } }]).when("deposit", { amount: 1 });
  await expect(invalid.thenError("INVALID_INPUT")).rejects.toMatchObject({ code: "INVALID_INPUT" });
  await expect(withdraw(101).thenError()).rejects.toThrow("The expected code");
  expect(() => funded.when("withdrw", {})).toThrow('no command "withdrw"');
  expect(() => given({}, [])).toThrow("defineAggregate");
  expect(() => given(Account, {})).toThrow("an array");
  expect(() => given(Account, [], { key: "a" })).toThrow('no option "key"');
});
