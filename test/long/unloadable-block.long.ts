import { mkdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { StoreCompression } from "@nats-io/jetstream";
import { startServer } from "contrail-es/server";
import { expect, onTestFinished, test } from "vitest";
import { PATIENT } from "../../packages/cli/test/contrail.js";
import { note, range } from "../../packages/store-jetstream/test/admin.js";
import { blocksOf, deposit, operate, refusal } from "../damage/operator.js";
import { temporaryFolder } from "../deployments/servers.js";

const TEXT = "note ".repeat(20_000);

async function flip(file: string, at: number): Promise<void> {
  const bytes = await readFile(file);
  bytes[at] ^= 0x40;
  await writeFile(file, bytes);
}

const CASES = {
  "is compressed and has a flipped bit, in a log whose compression was turned off": {
    compression: "s2",
    damage: (file) => flip(file, 1_000),
  },
  "is encrypted and has a flipped bit in its key": {
    config: 'jetstream { key: "a key for this test" }',
    damage: (file) => flip(file.replace(/blk$/, "key"), 40),
  },
  "has a flipped bit in the length of a message": { damage: (file) => flip(file, 3) },
  // Reading a folder fails, as reading a bad sector does.
  "gives an error when it is read": { damage: (file) => rm(file).then(() => mkdir(file)) },
};
const WRITES = {
  append: (app) => note(app, "inside", 1, { expectedVersion: 0 }),
  command: (app) => deposit(app, "inside"),
};

for (const [what, write] of Object.entries(WRITES)) {
  test.each(Object.entries(CASES))(
    `no ${what} starts a history again if its block %s`,
    async (_, { config, compression, damage }) => {
      const dir = await temporaryFolder();
      const server = await startServer({ dir, sync: false, ...(config && { config }) });
      onTestFinished(() => server.stop());
      const { open, info, manager, name } = await operate(server.url);
      const writer = await open({ compression });
      const fillBlock = async () => {
        const { length } = await blocksOf(dir, name);
        while ((await blocksOf(dir, name)).length === length) for (const _ of range(5)) await note(writer, "x", TEXT);
      };
      await note(writer, "x");
      await fillBlock();
      await write(writer);
      await fillBlock();
      await writer.close();
      const [, file] = await blocksOf(dir, name);
      if (compression) {
        await expect.poll(async () => (await stat(file)).size, PATIENT).toBeLessThan(4_000_000);
        await manager.streams.update(name, { compression: StoreCompression.None });
      }
      const { last_seq } = (await info()).state;
      await server.stop();
      await damage(file);
      await server.restart();
      await expect.poll(info, PATIENT).toBeDefined();

      await expect(open().then(write)).rejects.toMatchObject(refusal("CORRUPT_HISTORY"));
      expect((await info()).state.last_seq).toBe(last_seq);
    },
    60_000,
  );
}

test.each(Object.entries(CASES).filter(([, { compression }]) => !compression))(
  "no history starts again if a log's only block %s",
  async (_, { config, damage }) => {
    const dir = await temporaryFolder();
    const server = await startServer({ dir, sync: false, ...(config && { config }) });
    onTestFinished(() => server.stop());
    const { open, name, witnessed } = await operate(server.url);
    const writer = await open();
    for (const id of ["inside", "x"]) await note(writer, id);
    await witnessed(2);
    await writer.close();
    const [file] = await blocksOf(dir, name);
    await server.stop();
    await damage(file);
    await server.restart();

    const code = expect.stringMatching(/^(CORRUPT_HISTORY|LOG_REPLACED)$/);
    await expect(open().then(WRITES.append)).rejects.toMatchObject({ code });
  },
  60_000,
);
