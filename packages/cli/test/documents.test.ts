import { randomBytes } from "node:crypto";
import { defineProjection, memoryViews } from "contrail-es";
import { expect, test, vi } from "vitest";
import { Note } from "../../../test/deployments/exercise.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { administer, range } from "../../store-jetstream/test/admin.js";
import { on, PATIENT, start } from "./contrail.js";
import { things, thingsIn } from "./things.js";

async function setUp(options = {}) {
  const admin = await administer();
  const run = (...argv) => on(admin.namespace)("documents", ...argv);
  const listed = async (...argv) => (await run("things", "--json", ...argv)).json();
  const keys = async (...argv) => (await listed(...argv)).map(({ key }) => key);
  return { ...admin, app: await openApp({ namespace: admin.namespace, ...options }), run, listed, keys };
}

const failure = (code, text) => ({ code, stdout: "", stderr: expect.stringContaining(text) });

test("documents filters, sorts and pages as query does, and their cursors are the same", async () => {
  const { app, run, listed } = await setUp();
  const pairs = range(200).map((n) => [`k${n}`, { n: n % 7, at: new Date(n * 1_000), tags: [`t${n % 2}`] }]);
  const { view, set } = await thingsIn(app, pairs);
  await set("k12", null);
  const query = { where: { tags: { has: "t0" }, at: { gte: new Date(10_000) } }, orderBy: { n: "desc" }, limit: 40 };
  const where = ["--where", '{tags: {has: "t0"}}', "--where", '{at: {gte: Date("1970-01-01T00:00:10Z")}}'];
  const flags = [...where, "--order-by", "n:desc", "--limit", "40"];
  const sizes = [];
  let cursor: string | undefined;
  do {
    const lines = await listed(...flags, ...(cursor ? ["--cursor", cursor] : []));
    const page = await view.query({ ...query, cursor });
    expect(lines.map(({ key }) => key)).toEqual(page.documents.map(({ key }) => key));
    cursor = lines.at(-1).cursor;
    expect(cursor).toBe(page.cursor);
    sizes.push(lines.length);
  } while (cursor);
  expect(sizes).toEqual([40, 40, 14]);
  expect((await run("count", "things", ...where, "--json")).json()).toEqual([{ view: "things@1", count: 94 }]);
  expect((await run("count", "things@1")).stdout).toBe("199 documents\n");
  expect((await run("things", ...flags)).stderr).toMatch(/add --cursor \S+\n$/);
  expect((await run("things", "--where", "{n: 9}")).stdout).toBe("No documents match.\n");
  expect(await run("get", "things", "k12")).toMatchObject(failure(1, 'has no document "k12"'));
});

test("rich values keep their kind, and no text of a document or a condition is obeyed", async () => {
  const { app, run, listed, keys } = await setUp();
  const odd = "\u001b[2J\u009b\u202e\n";
  const lookalike = 'Date("2026-01-31"), a: 5n';
  const rich = { at: new Date(0), big: 2n ** 63n + 1n, set: new Set([1]), text: lookalike };
  await thingsIn(app, [
    [odd, { [odd]: odd }],
    ["rich", rich],
  ]);
  const quoted = JSON.stringify(odd);
  for (const argv of [
    ["things"],
    ["things", "--json"],
    ["get", "things", quoted, "--quoted"],
    ["get", "things", `${odd}x`],
    [odd],
  ]) {
    const { stdout, stderr } = await run(...argv);
    expect(stdout + stderr).toContain("\\u001b[2J\\u009b\\u202e");
    expect((stdout + stderr).replaceAll("\n", "")).toMatch(/^[ -~]*$/);
  }
  expect(await listed()).toMatchObject([
    { key: odd, value: { [odd]: odd }, position: expect.any(String) },
    { key: "rich", value: { at: "1970-01-01T00:00:00.000Z", big: "9223372036854775809" }, types: expect.anything() },
  ]);
  expect((await run("get", "things", "rich")).stdout).toMatch(
    /"at": Date\("1970.*"big": 9223372036854775809n.*Set \[/s,
  );
  expect(await keys("--where", JSON.stringify({ text: lookalike }))).toEqual(["rich"]);
  expect(await keys("--where", "{big: 9223372036854775809}")).toEqual(["rich"]);
  expect(await keys("--where", "{big: 9223372036854775808n}")).toEqual([]);
});

test.each([
  ["--where", "{teacher: ada}", "double quotes"],
  ["--where", "", "cannot be read"],
  ["--where", "null", "where"],
  ["--where", "{n: {}}", "n"],
  ["--where", "{n: {above: 1}}", "above"],
  ["--where", '{at: Date("2026-02-30")}', "is no date"],
  ["--order-by", "n desc", "created:desc"],
  ["--limit", "0", "1 or more"],
])("documents refuses %s %j before it connects", async (flag, value, text) => {
  expect(await on("none")("documents", "things", flag, value)).toMatchObject(failure(2, text));
});

test("a view that is unknown, ambiguous or kept elsewhere is explained, and browsing creates and writes nothing", async () => {
  const { app, run, manager, namespace } = await setUp();
  const streams = async () =>
    (await collect(manager.streams.list()))
      .filter(({ config }) => config.name.endsWith(namespace))
      .map(({ config, state }) => [config.name, state.last_seq]);
  const empty = await streams();
  expect(await run("things")).toMatchObject(failure(1, "The views are: none"));
  expect(await streams()).toEqual(empty);

  await thingsIn(app, [["a", {}]]);
  await app.project(things({ version: 2 }));
  await app.project(things({ name: "local" }), { storage: memoryViews() });
  await app.project(things({ name: "sql" }), { storage: { ...memoryViews(), kind: "postgres", shared: true } });
  await app.subscribe({ name: "mail", from: [Note], on: { Written() {} } });
  await app.close();
  const before = await streams();
  expect(await run("things")).toMatchObject(failure(1, "Name one: things@1, things@2"));
  expect(await run("local")).toMatchObject(failure(1, "kept in memory"));
  expect(await run("sql")).toMatchObject(failure(1, "sql@1 is kept in PostgreSQL"));
  expect(await run("mail")).toMatchObject(failure(1, "only views have documents"));
  expect(await run("things@1", "--cursor", "junk")).toMatchObject(failure(1, "cursor"));
  for (const argv of [["things@1"], ["get", "things@1", "a"], ["count", "things@1"]])
    expect(await run(...argv)).toMatchObject({ code: 0, stderr: "" });
  expect(await streams()).toEqual(before);
});

test("where there is personal data, documents are shown only with --show-personal, by the command and by the console", async () => {
  const { app, run, namespace } = await setUp({ encryption: { masterKey: randomBytes(32) } });
  const Signatures = defineProjection({
    name: "signatures",
    from: [Note],
    key: (event) => event.aggregateId,
    initial: () => ({}),
    on: { Signed: (_signature, { data }) => data },
  });
  const view = await app.project(Signatures);
  await app.aggregate(Note).execute("a", "sign", { text: "Ada" });
  await app.aggregate(Note).execute("b", "sign", { text: "Bob" });
  await view.waitFor((await app.forget("b")).position);
  for (const argv of [
    ["signatures"],
    ["get", "signatures", "a"],
    ["count", "signatures", "--where", '{text: "Ada"}'],
  ]) {
    expect(await run(...argv)).toMatchObject(failure(1, "--show-personal"));
    expect((await run(...argv, "--show-personal")).code).toBe(0);
  }
  expect((await run("signatures", "--show-personal")).stdout).toMatch(/"text": "Ada".*"text": Forgotten/s);
  expect((await run("signatures", "--show-personal", "--json")).json()[1].value).toEqual({
    text: { $forgotten: true },
  });

  const served = async (...flags) => {
    const { seen } = start(["console", "--json", "--port", "0", "-n", namespace, ...flags]);
    await vi.waitFor(() => expect(seen.stdout).toContain("\n"), PATIENT);
    const read = async (path) => (await fetch(`${JSON.parse(seen.stdout).console}/api/${path}`)).text();
    return Promise.all(["documents?view=signatures", 'document?view=signatures&key="a"'].map(read));
  };
  expect(await served()).toEqual(Array(2).fill(expect.stringContaining("--show-personal")));
  expect(await served("--show-personal")).toEqual(Array(2).fill(expect.stringContaining("Ada")));
});
