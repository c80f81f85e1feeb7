import { randomBytes } from "node:crypto";
import { isForgotten, personal } from "contrail-es";
import { expect, inject, test } from "vitest";
import { eventually, operator, quickly, reaches } from "../../packages/subscription/test/fixtures.js";
import { newNamespace, openApp, recordingLogger } from "../support/apps.js";
import { Club, club, Details, emailOf, join, roster } from "./domain.mjs";
import { everythingIn } from "./scan.js";

const encryption = { masterKey: randomBytes(32) };
const ONLY_BOB = { ada: null, bob: emailOf("bob") };

/** A view that holds Ada and Bob, and that no process runs. */
async function built(Definition = Club) {
  const [namespace, logger] = [newNamespace(), recordingLogger()];
  const app = await openApp({ namespace, encryption, logger });
  const view = await app.project(roster(Definition));
  for (const who of ["ada", "bob"])
    await view.waitFor(
      (await app.aggregate(Definition).execute("chess", "join", { who, email: emailOf(who) })).position,
    );
  await view.stop();
  return { app, namespace, logger };
}

const Upcast = club(undefined, { upcast: { Joined: [(data) => data] } });
const otherField = personal(Details, { fields: ["who"] });

test.each([
  ["lacks the mark", Club, club(Details), { encryption }],
  ["lacks the mark and the master key", Club, club(Details), {}],
  ["marks another field", Club, club(otherField), { encryption }],
  ["lacks an upcast", Upcast, Club, { encryption }],
])(
  "code that %s waits at an erasure, whatever onError says, until capable code is back",
  async (_, New, Old, options) => {
    const { app, namespace } = await built(New);
    const old = await (await openApp({ namespace, ...options })).project(roster(Old), {
      onError: () => "skip",
      backoff: quickly,
    });
    const { position } = await app.forget("ada");
    const status = await reaches(old, "blocked");
    expect(status.lastError.message).toMatch(/must erase a forgotten person/);
    expect(status.position < position).toBe(true);
    await old.stop();
    expect(await (await app.project(roster(New))).get("chess", { after: position })).toEqual(ONLY_BOB);
  },
);

test("code that marks the field takes the view from a process that does not", async () => {
  const { app, namespace } = await built();
  const old = await (await openApp({ namespace, encryption })).project(roster(club(Details)));
  await reaches(old, "running");
  const view = await app.project(roster());
  expect(await view.get("chess", { after: (await app.forget("ada")).position })).toEqual(ONLY_BOB);
});

test("an erasure that the first release passed without doing is done before the view counts as past it", async () => {
  const { app, namespace } = await built();
  const { position } = await app.forget("ada");
  // That release writes checkpoints with these fields alone.
  const { connection, manager } = await operator();
  const stream = `KV_contrail-views-${namespace}`;
  const stored = await manager.streams.getMessage(stream, { last_by_subj: "$KV.*.roster.1.*.checkpoint.0" });
  const { format, logId } = stored.json();
  await connection.request(stored.subject, JSON.stringify({ format, logId, position, writer: "released" }));

  const view = await app.project(roster());
  await view.waitFor(position);
  expect(await view.get("chess")).toEqual(ONLY_BOB);
  expect(await everythingIn(inject("natsUrl"), namespace)).not.toContain(emailOf("ada"));
});

test("an erasure deletes what an earlier build left behind, and warns of a version that does not run", async () => {
  const { app, namespace, logger } = await built();
  const { connection } = await operator();
  const prefix = `$KV.contrail-views-${namespace}.roster.1`;
  await connection.request(`${prefix}.builds.earlier`, "{}");
  await connection.request(`${prefix}.earlier.document.chess`, emailOf("ada"));
  await (await app.project(roster(Club, { version: 2, initial: () => ({}), on: { Joined: (all) => all } }))).stop();

  const view = await app.project(roster());
  await view.waitFor((await app.forget("ada")).position);
  expect(await everythingIn(inject("natsUrl"), namespace)).not.toContain(emailOf("ada"));
  expect(logger.lines).toContainEqual(expect.stringMatching(/warn: .*no process runs roster@2/));
});

test("an erasure that fell short of an upcast that throws is done again at the next start", async () => {
  const { app } = await built();
  const careless = (data) => (isForgotten(data.email) ? data.email.toLowerCase() : data);
  const first = await app.project(roster(club(undefined, { upcast: { Joined: [careless] } })), {
    onError: () => "skip",
  });
  await first.waitFor((await app.forget("ada")).position);
  await first.stop();
  const second = await app.project(roster(Upcast));
  await eventually(async () => expect(await second.get("chess")).toEqual(ONLY_BOB));
});

test("a dead letter does not quote a personal field that an unmarked definition's upcast has seen", async () => {
  const app = await openApp({ encryption });
  const from = [club(Details, { upcast: { Joined: [({ email }) => BigInt(email)] } })];
  const mail = await app.subscribe({ name: "mail", from, on: { Joined() {} }, onError: () => "park" });
  await mail.waitFor((await join(app, "ada")).position);
  expect(await mail.deadLetters.list()).toMatchObject([{ error: expect.stringMatching(/^[^@]*withheld[^@]*$/) }]);
});

test("an erasure deletes an earlier version whose record was lost", async () => {
  const { app: before, namespace } = await built();
  await before.close();
  await (await operator()).manager.streams.delete(`KV_contrail-checkpoints-${namespace}`);
  const app = await openApp({ namespace, encryption });
  const view = await app.project(roster(Club, { version: 2 }));
  await view.waitFor((await app.forget("ada")).position);
  expect(await everythingIn(inject("natsUrl"), namespace)).not.toContain(emailOf("ada"));
});
