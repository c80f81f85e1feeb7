import { readFile, stat, writeFile } from "node:fs/promises";
import { StoreCompression } from "@nats-io/jetstream";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { blocksOf, operate, refusal } from "../damage/operator.js";
import { temporaryFolder } from "../deployments/servers.js";
import { collect } from "../support/apps.js";

// These fill one block of 8 MB, and start the next.
const COMMITS = 100;
const textOf = (index: number): string => `note ${index} `.repeat(12_500);
const HALF_A_BLOCK = 4_000_000;

async function setUp() {
  const dir = await temporaryFolder();
  const server = await startServer({ dir, sync: false });
  onTestFinished(() => server.stop());
  const operator = await operate(server.url);
  const blocks = () => blocksOf(dir, operator.name);
  return {
    ...operator,
    blocks,
    sizeOfBlock: async (index: number) => (await stat((await blocks())[index])).size,
    async fillBlock(options = {}) {
      const app = await operator.open(options);
      for (const index of range(COMMITS)) await note(app, `${index % 4}`, textOf(index));
      await app.close();
    },
    async restart(whileStopped = async () => {}) {
      await server.stop();
      await whileStopped();
      await server.restart();
      await expect.poll(operator.info, PATIENT).toBeDefined();
    },
  };
}

test("a full block shrinks, and its histories are read and verified after a restart", async () => {
  const { fillBlock, sizeOfBlock, restart, open, run } = await setUp();
  await fillBlock({ compression: "s2" });
  await expect.poll(() => sizeOfBlock(0), PATIENT).toBeLessThan(HALF_A_BLOCK);
  await restart();

  const app = await open();
  const dataOf = async (events) => (await collect(events)).map(({ data }) => data);
  expect(await dataOf(app.store.read("note", "1"))).toEqual(range(COMMITS / 4).map((index) => textOf(4 * index + 1)));
  expect(await dataOf(app.store.readAll())).toEqual(range(COMMITS).map(textOf));
  expect(await run("verify")).toMatchObject({ code: 0 });
}, 120_000);

test("a changed setting applies to the blocks that fill up after a restart", async () => {
  const { fillBlock, sizeOfBlock, blocks, restart, manager, name, run } = await setUp();
  await fillBlock({ compression: "none" });
  await manager.streams.update(name, { compression: StoreCompression.S2 });
  await fillBlock({ compression: "s2" });
  await restart();
  const open = (await blocks()).length - 1;
  await fillBlock({ compression: "s2" });

  await expect.poll(() => sizeOfBlock(open), PATIENT).toBeLessThan(HALF_A_BLOCK);
  expect(open).toBeGreaterThanOrEqual(2);
  for (const index of range(open)) expect(await sizeOfBlock(index)).toBeGreaterThan(7_000_000);
  expect(await run("verify")).toMatchObject({ code: 0 });
}, 120_000);

test.each([
  ["a flipped bit", (bytes: Buffer) => bytes.map((byte, at) => (at === bytes.length >> 1 ? byte ^ 2 : byte))],
  ["a lost half", (bytes: Buffer) => bytes.subarray(0, bytes.length >> 1)],
])(
  "%s of a compressed block is reported, and no history is cut short or started again",
  async (_, damage) => {
    const { fillBlock, sizeOfBlock, blocks, restart, open, run } = await setUp();
    const writer = await open({ compression: "s2" });
    await note(writer, "ending", "in the first block");
    await fillBlock();
    for (const id of ["inside", "ending"]) await note(writer, id, "in the second block");
    await writer.close();
    await fillBlock();
    await expect.poll(() => sizeOfBlock(1), PATIENT).toBeLessThan(HALF_A_BLOCK);
    await restart(async () => {
      const [, file] = await blocks();
      await writeFile(file, damage(await readFile(file)));
    });

    const uses = {
      "read of an aggregate that is only in that block": (app) => collect(app.store.read("note", "inside")),
      "version of one that ends there": (app) => app.store.version("note", "ending"),
      "append to its earlier commit": (app) => note(app, "ending", 1, { expectedVersion: 1 }),
      "read of one that passes through": (app) => collect(app.store.read("note", "1")),
      "first append": (app) => note(app, "inside", 1, { expectedVersion: 0 }),
      "read of the whole log": (app) => collect(app.store.readAll()),
    };
    for (const [what, use] of Object.entries(uses))
      await expect.soft(open().then(use), what).rejects.toMatchObject(refusal("CORRUPT_HISTORY"));
    expect(await run("verify")).toMatchObject({ code: 1 });
  },
  120_000,
);
