import assert from "node:assert/strict";
import { defineAggregate } from "@contrail-es/aggregate";
import { inMemory } from "@contrail-es/app";
import type { Position, ViewStorage } from "@contrail-es/event";
import { defineProjection } from "@contrail-es/projection";
import type { Schema } from "@contrail-es/runtime";

const Tagged: Schema<{ tag: string }> = {
  "~standard": { version: 1, vendor: "contrail", validate: (value) => ({ value: value as { tag: string } }) },
};

const Note = defineAggregate({
  name: "note",
  events: { Tagged, Cleared: Tagged },
  commands: {},
  initial: () => ({}),
  evolve: { Tagged: (state) => state, Cleared: (state) => state },
  decide: {},
});

const Tags = defineProjection({
  name: "tags",
  from: [Note],
  key: ({ data }) => data.tag,
  initial: () => ({ count: 0n }),
  on: { Tagged: ({ count }) => ({ count: count + 1n }), Cleared: () => null },
});

const TAGS = ["", "a", "b", "\0", "\ud800"];

/** What a real projection must be able to do with a storage. */
export const PROJECTION_CASES: Record<string, (storage: ViewStorage<unknown>) => Promise<void>> = {
  async "each event counts once, through partitions, deletes, a restart and a reset"(storage) {
    const app = inMemory();
    const expected = new Map<string, { count: bigint }>();
    let after: Position | undefined;
    async function append(type: "Tagged" | "Cleared", tag: string, id: string): Promise<void> {
      after = (await app.store.append("note", id, [{ type, data: { tag } }], { expectedVersion: "any" })).position;
      if (type === "Cleared") expected.delete(tag);
      else expected.set(tag, { count: (expected.get(tag)?.count ?? 0n) + 1n });
    }

    try {
      for (const step of ["build", "restart", "reset"]) {
        for (const tag of TAGS) for (const id of ["x", "y", "z"]) await append("Tagged", tag, id);
        const view = await app.project(Tags, { storage, partitions: 3 });
        if (step === "reset") await view.reset();
        await append("Cleared", "a", "x");
        assert.equal(await view.get("a", { after }), undefined);
        await append("Tagged", "b", "y");
        const { documents } = await view.list({ after });
        assert.deepEqual(new Map(documents.map(({ key, value }) => [key, value])), expected);
        await view.stop();
      }
    } finally {
      await app.close();
    }
  },
};
