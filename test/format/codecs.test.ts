import { decode, encode } from "@msgpack/msgpack";
import { expect, test } from "vitest";
import { Account } from "../support/account.js";
import { collect, newNamespace, openApp } from "../support/apps.js";

const msgpack = { name: "msgpack", encode, decode };
const any = { expectedVersion: "any" };

test("rich values come back through MessagePack as they went in", async () => {
  const { store } = await openApp({ codec: msgpack });
  const rich = { at: new Date(5), big: 2n ** 80n, map: new Map([[1, new Set(["é"])]]), bytes: new Uint8Array([0]) };
  const values = [rich, { gone: undefined, zero: -0 }, null, undefined, "", 0.1];
  const events = values.map((data) => ({ type: "Noted", data }));
  await store.append("note", "1", events, any);
  expect((await collect(store.read("note", "1"))).map(({ data }) => data)).toStrictEqual(values);
});

test("a log that mixes codecs reads whole", async () => {
  const namespace = newNamespace();
  const packing = await openApp({ namespace, codec: msgpack });
  const plain = await openApp({ namespace, codecs: [msgpack] });
  for (const [index, app] of [plain, packing, plain, packing].entries()) {
    await app.aggregate(Account).execute("1", "deposit", { amount: 10 ** index });
  }
  for (const app of [plain, packing]) {
    expect((await app.aggregate(Account).load("1")).state).toEqual({ balance: 1111 });
    expect((await collect(app.store.readAll())).map(({ data }) => data.amount)).toEqual([1, 10, 100, 1000]);
  }
});

test("an event whose codec is missing is an error that names it, for the reads that want that event", async () => {
  const namespace = newNamespace();
  const packing = await openApp({ namespace, codec: msgpack });
  const { store } = await openApp({ namespace });
  const { position } = await packing.store.append("note", "1", [{ type: "Old", data: 1, time: new Date(0) }], any);
  await store.append("note", "1", [{ type: "New", data: 2 }], any);

  const error = { code: "UNSUPPORTED_FORMAT", message: expect.stringContaining('codec "msgpack"'), position };
  await expect(collect(store.read("note", "1"))).rejects.toMatchObject(error);
  await expect(collect(store.readAll())).rejects.toMatchObject(error);
  expect(await collect(store.readAll({ after: position }))).toMatchObject([{ type: "New" }]);
  expect(await collect(store.readAll({ since: new Date(1) }))).toMatchObject([{ type: "New" }]);
});

test("data that a codec would not give back is refused, and nothing is stored", async () => {
  const { store } = await openApp({
    codec: { ...msgpack, encode: (data) => encode(data, { forceFloat32: true }) },
  });
  const error = { code: "INVALID_INPUT", message: expect.stringContaining("decodes to another value") };
  await expect(store.append("note", "1", [{ type: "Noted", data: 0.1 }], any)).rejects.toMatchObject(error);
  expect(await store.version("note", "1")).toBe(0);
});

test.each([{ codec: "msgpack" }, { codec: { encode, decode } }, { codecs: msgpack }, { codecs: [{ name: "x" }] }])(
  "the options %j are refused",
  async (options) => {
    await expect(openApp(options)).rejects.toMatchObject({ code: "INVALID_INPUT" });
  },
);
