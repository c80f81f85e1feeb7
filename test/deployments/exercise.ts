import { randomBytes } from "node:crypto";
import { defineAggregate, defineProjection, isForgotten, personal } from "contrail-es";
import { expect } from "vitest";
import { z } from "zod";
import { Account } from "../support/account.js";
import { collect, openApp, recordingLogger } from "../support/apps.js";

const Text = z.object({ text: z.string() });

export const Note = defineAggregate({
  name: "note",
  events: { Written: Text, Signed: personal(Text, { fields: ["text"] }) },
  commands: { write: Text, sign: Text },
  initial: () => ({ text: "" }),
  evolve: { Written: (_state, { data }) => data, Signed: (_state, { data }) => data },
  decide: { write: (_state, data) => [{ type: "Written", data }], sign: (_state, data) => [{ type: "Signed", data }] },
});

export const Notes = defineProjection({
  name: "notes",
  from: [Note],
  key: (event) => event.aggregateId,
  initial: () => ({ text: "" }),
  on: { Written: (_note, { data }) => data },
});

/** Loads a copy of the view, whose one note has `text`, and follows two changes. */
async function queryNotes(notes, writer, after, text) {
  const where = { text: { startsWith: "x" } };
  expect((await notes.query({ where, after })).documents).toEqual([{ key: "n", value: { text } }]);
  const pages = [];
  for await (const { documents } of notes.live({ where })) {
    if (pages.push(documents.map(({ key }) => key)) === 3) break;
    await writer.aggregate(Note).execute("m", "write", { text: pages.length === 1 ? text : "other" });
  }
  expect(pages).toEqual([["n"], ["m", "n"], ["n"]]);
  expect(await notes.count()).toBe(2);
}

/** Uses each way of writing to and reading from JetStream, with texts of `bytes`. Gives the warnings and errors. */
export async function exercise(options, bytes = 1_000) {
  const logger = recordingLogger();
  const settings = {
    namespace: "shop",
    logger,
    timeoutMs: 30_000,
    encryption: { masterKey: randomBytes(32) },
    ...options,
  };
  const writer = await openApp(settings);
  const reader = await openApp(settings);

  for (let count = 0; count < 5; count++) await writer.aggregate(Account).execute("a", "deposit", { amount: 2 });
  await writer.transaction(async (tx) => {
    await tx.load(Account, "only.read");
    await tx.execute(Account, "a", "withdraw", { amount: 3 });
    await tx.execute(Account, "b", "deposit", { amount: 3 });
  });
  expect((await reader.aggregate(Account).load("a")).state.balance).toBe(7);
  expect((await reader.aggregate(Account).load("nobody")).version).toBe(0);

  const text = "x".repeat(bytes);
  await writer.aggregate(Note).execute("n", "write", { text: "first" });
  await writer.aggregate(Note).execute("n", "write", { text });
  const { position } = await writer.aggregate(Note).execute("n", "write", { text });
  expect((await reader.aggregate(Note).load("n")).state.text).toHaveLength(bytes);
  expect(await collect(reader.store.readAll())).toHaveLength(10);

  const notes = await writer.project(Notes);
  expect((await notes.get("n", { after: position })).text).toHaveLength(bytes);
  expect((await notes.list()).documents.map(({ key }) => key)).toEqual(["n"]);
  await queryNotes(await reader.project(Notes), writer, position, text);

  await writer.aggregate(Note).execute("ada", "sign", { text: "Ada" });
  expect((await reader.aggregate(Note).load("ada")).state.text).toBe("Ada");
  await writer.forget("ada");
  expect(isForgotten((await writer.aggregate(Note).load("ada")).state.text)).toBe(true);
  await Promise.all([writer.close(), reader.close()]);
  return logger.lines.filter((line) => /^(warn|error)/.test(line));
}
