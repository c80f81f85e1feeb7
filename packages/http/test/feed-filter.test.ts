import { expect, test } from "vitest";
import { append, Course, changed, open, renamed, titled } from "../../../test/retired/course.js";
import { collect, openApp } from "../../../test/support/apps.js";
import { ANY, served } from "./fixtures.js";

const SSE = { accept: "text/event-stream" };

function byTenant(request) {
  const tenant = request.headers.get("tenant");
  return { allow: true, filterEvents: ({ aggregateId }) => aggregateId.startsWith(`${tenant}:`) };
}

async function deposit(app, id, count = 1) {
  const events = Array.from({ length: count }, (_, n) => ({ type: "Deposited", data: { amount: n + 1 } }));
  return (await app.store.append("account", id, events, ANY)).position;
}

test("each caller pages through all of its own events, and sees no other, by any route", async () => {
  const { app, get } = await served({ authorize: byTenant }, await openApp());
  await deposit(app, "a:1", 3);
  await deposit(app, "b:1", 2_500);
  await deposit(app, "a:2", 2);
  const head = await deposit(app, "b:2");
  const pagesOf = async (tenant, limit) => {
    const pages = [(await get(`/events?limit=${limit}`, { tenant })).body];
    while (pages.at(-1).more) pages.push((await get(pages.at(-1).next, { tenant })).body);
    expect(pages.at(-1).position).toBe(head);
    return pages.map(({ events }) => events.map(({ aggregateId, version }) => `${aggregateId}@${version}`));
  };
  const [a, b, c] = await Promise.all([pagesOf("a", 2), pagesOf("b", 1_000), pagesOf("c", 2)]);
  expect(a.slice(0, 3)).toEqual([["a:1@1", "a:1@2"], ["a:1@3", "a:2@1"], ["a:2@2"]]);
  expect([a.flat().length, new Set(b.flat()).size, b.flat().length, c.flat()]).toEqual([5, 2_501, 2_501, []]);

  const [event] = await collect(app.store.read("account", "a:2"));
  const statusFor = async (tenant) => (await get(`/events/${event.id}`, { tenant })).status;
  expect([await statusFor("a"), await statusFor("b")]).toEqual([200, 404]);
  const historyFor = async (tenant) => (await get("/aggregates/account/a:2/events", { tenant })).body.events?.length;
  expect([await historyFor("a"), await historyFor("b")]).toEqual([2, undefined]);
});

test("streams that share a follower each get only their own events, and move their id past the others", async () => {
  const { app, send } = await served({ authorize: byTenant, heartbeatMs: 20 });
  await deposit(app, "b:old");
  await deposit(app, "a:old");
  const responses = await Promise.all(["a", "b"].map((tenant) => send("/events", { headers: { ...SSE, tenant } })));
  await deposit(app, "a:new");
  const last = await deposit(app, "b:new");
  const idsIn = async ({ body }) => {
    let text = "";
    for await (const chunk of body) {
      text += Buffer.from(chunk);
      if (text.includes(`id: ${last}`)) break;
    }
    return [...text.matchAll(/"aggregateId":"(.*?)"/g)].map(([, id]) => id);
  };
  expect(await Promise.all(responses.map(idsIn))).toEqual([
    ["a:old", "a:new"],
    ["b:old", "b:new"],
  ]);
});

test.each([
  ["throws", () => JSON.parse("secret"), /filterEvents threw/],
  ["is asynchronous", async () => true, /must return true or false at once/],
  ["is no function", undefined, /filterEvents must be a function/],
])("a filter that %s shows no event, and passes over none", async (_how, filterEvents, logged) => {
  const { app, get, send, logger } = await served({ authorize: () => ({ allow: true, filterEvents }) });
  await deposit(app, "a:1");
  const { status, body } = await get("/events");
  expect([status >= 403, JSON.stringify(body)]).toEqual([true, expect.not.stringMatching(/secret|Deposited/)]);
  expect(await (await send("/events", { headers: SSE })).text()).not.toMatch(/Deposited|id:/);
  expect(logger.lines.join()).toMatch(logged);
});

async function servedCourse(filterEvents) {
  const app = open();
  await append(app, [titled("a"), changed("b", 5), renamed("c")]);
  return served({ aggregates: [Course], authorize: () => ({ allow: true, filterEvents }) }, app);
}

test("a filter is asked about a retired event as stored in the feed, and about each of its parts in a history", async () => {
  const { get } = await servedCourse(({ type }) => type !== "Resized" && type !== "Titled");
  const typesAt = async (path) => (await get(path)).body.events.map(({ type, version }) => `${type}@${version}`);
  expect(await typesAt("/events")).toEqual(["Changed@2", "Renamed@3"]);
  expect(await typesAt("/aggregates/course/c/events")).toEqual(["Renamed@1", "Renamed@2", "Renamed@3"]);
});

test("a filter that throws at a later part of a retired event fails the page, so that the part is not skipped", async () => {
  const { get } = await servedCourse(({ data }) => data.title.length > 0);
  expect((await get("/aggregates/course/c/events?fromVersion=2")).status).toBe(500);
});
