import { randomBytes } from "node:crypto";
import { defineAggregate, inMemory, isForgotten, memoryLog, personal } from "contrail-es";
import { expect, test } from "vitest";
import { z } from "zod";
import { Account } from "../../../test/support/account.js";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { gate } from "../../cluster/test/fixtures.js";
import { deposit, eventually, served } from "./fixtures.js";

const Contact = z.object({ person: z.string(), email: z.string() });
const withEmails = (name, shown) =>
  defineAggregate({
    name,
    events: { Added: personal(Contact, { fields: ["email"], subject: ({ data }) => data.person }) },
    commands: { add: Contact },
    initial: () => ({ emails: [] }),
    evolve: { Added: ({ emails }, { data }) => ({ emails: [...emails, shown(data.email)] }) },
    decide: { add: (_state, data) => [{ type: "Added", data }] },
  });
const Team = withEmails("team", (email) => email);
const Club = withEmails("club", (email) => (isForgotten(email) ? "gone" : email));
const encryption = { masterKey: randomBytes(32), cacheMs: 100 };
const contact = (person) => ({ person, email: `${person}@example.com` });
const withContacts = (app = inMemory({ encryption })) => served({ aggregates: [Team, Club, Account] }, app);

test.each(["team/t", "team/t?version=1", "team/t?at=2999-01-01T00:00:00Z", "club/t"])(
  "after a forget, no tag from before it gets a 304 for %s",
  async (address) => {
    const { app, post, get, send } = await withContacts();
    const path = `/aggregates/${address}`;
    for (const type of ["team", "club"]) await post(`/aggregates/${type}/t/add`, contact("ada"));
    const { headers } = await get(path);
    expect([headers.get("etag"), headers.get("cache-control")]).toEqual(['"1"', "private, no-store"]);
    expect((await send(path, { headers: { "if-none-match": '"1"' } })).status).toBe(304);
    await app.forget("ada");
    for (const tag of ['"1"', 'W/"1"', '"0", "1"', "*"]) {
      const response = await send(path, { headers: { "if-none-match": tag } });
      expect([response.status, await response.text()]).toEqual([200, expect.not.stringContaining("ada@")]);
    }
  },
);

test("each forget by another process changes the state's tag, which still serves as If-Match", async () => {
  const namespace = newNamespace();
  const [app, other] = [await openApp({ namespace, encryption }), await openApp({ namespace, encryption })];
  const { post, send } = await withContacts(app);
  for (const person of ["ada", "bob"]) await post("/aggregates/team/t/add", contact(person));
  const ask = (tag) => send("/aggregates/team/t", { headers: { "if-none-match": tag } });
  let etag = '"2"';
  for (const person of ["ada", "bob"]) {
    await other.forget(person);
    etag = await eventually(async () => {
      const response = await ask(etag);
      expect([response.status, await response.text()]).toEqual([200, expect.not.stringContaining(`${person}@`)]);
      return response.headers.get("etag");
    });
    expect((await ask(etag)).status).toBe(304);
  }
  expect((await post("/aggregates/team/t/add", contact("cy"), { "if-match": etag })).headers.get("etag")).toBe('"3"');
  expect((await post("/aggregates/team/t/add", contact("di"), { "if-match": etag })).status).toBe(412);
});

test("a forget leaves the tags of an aggregate with no personal fields as they were", async () => {
  const { app, post, send } = await withContacts();
  await post("/aggregates/team/t/add", contact("ada"));
  await deposit(app, 1);
  await app.forget("ada");
  expect((await send("/aggregates/account/a", { headers: { "if-none-match": '"1"' } })).status).toBe(304);
});

test("no other read has a validator, or may be reused without asking", async () => {
  const { post, send } = await withContacts();
  const { events } = (await post("/aggregates/team/t/add", contact("ada"))).body;
  for (const path of ["/aggregates/team/t/events", "/events", `/events/${events[0].id}`]) {
    const { status, headers } = await send(path, { headers: { "if-none-match": '"1"' } });
    expect([status, headers.get("etag"), headers.get("cache-control")]).toEqual([200, null, "private, no-cache"]);
  }
});

test("an event stream gets no forgotten field from what was read for another, or before it stalled", async () => {
  const { app, post, send } = await withContacts();
  for (let n = 0; n < 2; n++) await post("/aggregates/team/t/add", contact("ada"));
  const open = async () => {
    const reader = (await send("/events", { headers: { accept: "text/event-stream" } })).body.getReader();
    await reader.read();
    return async () => Buffer.from((await reader.read()).value).toString();
  };
  const stalled = await open();
  expect(await stalled()).toContain("ada@");
  await app.forget("ada");
  expect(await (await open())()).toContain("$forgotten");
  expect(await stalled()).toContain("$forgotten");
});

test("an open event stream gets no forgotten field once forget has resolved, though its follower lags", async () => {
  const [log, held] = [memoryLog(), gate()];
  const scan = log.scan.bind(log);
  log.scan = async function* (range, wait) {
    for await (const entries of scan(range, wait)) {
      if (range.through === undefined || range.through === Infinity) await held.opened;
      yield entries;
    }
  };
  const { app, post, send } = await withContacts(inMemory({ log, encryption }));
  for (let n = 0; n < 2; n++) await post("/aggregates/team/t/add", contact("ada"));
  const reader = (await send("/events", { headers: { accept: "text/event-stream" } })).body.getReader();
  const next = async () => Buffer.from((await reader.read()).value).toString();
  await next();
  expect(await next()).toContain("ada@");
  await app.forget("ada");
  expect(await next()).toContain("$forgotten");
  held.open();
});
