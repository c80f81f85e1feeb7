import { inMemory } from "contrail-es";
import { createHandler } from "contrail-es/http";
import { expect, test } from "vitest";
import { served } from "./fixtures.js";

const origin = "https://app.example.com";
const corsOf = ({ headers }) => Object.fromEntries([...headers].filter(([name]) => name.startsWith("access-control-")));
const preflight = (send, from) =>
  send("/aggregates/account/a/deposit", {
    method: "OPTIONS",
    headers: {
      origin: from,
      "access-control-request-method": "POST",
      "access-control-request-headers": "content-type,idempotency-key",
    },
  });

test("a preflight is answered without authorize, and allows only a listed origin", async () => {
  const { send } = await served({ cors: { origins: [origin], credentials: true }, authorize: () => false });
  const allowed = await preflight(send, origin);
  expect([allowed.status, corsOf(allowed)]).toMatchObject([
    204,
    {
      "access-control-allow-origin": origin,
      "access-control-allow-credentials": "true",
      "access-control-allow-headers": "content-type,idempotency-key",
    },
  ]);
  for (const other of [`${origin}.evil.example`, "http://app.example.com", "null"])
    expect(corsOf(await preflight(send, other))).toEqual({});
});

test("a page of a listed origin can read every response, refusals and streams included", async () => {
  const authorize = (request) => !request.headers.has("stranger") || Response.redirect("https://login.example.com");
  const { send } = await served({ cors: { origins: [origin] }, authorize });
  for (const [path, headers, status] of [
    ["/events", {}, 200],
    ["/events", { accept: "text/event-stream" }, 200],
    ["/nothing", {}, 404],
    ["/events", { stranger: "yes" }, 302],
  ]) {
    const response = await send(path, { headers: { origin, ...headers } });
    await response.body?.cancel();
    expect([response.status, corsOf(response)]).toEqual([
      status,
      { "access-control-allow-origin": origin, "access-control-expose-headers": expect.stringMatching(/retry-after/) },
    ]);
  }
  const unlisted = await send("/events", { headers: { origin: "https://other.example.com" } });
  expect([corsOf(unlisted), unlisted.headers.get("vary")]).toEqual([{}, "accept, origin"]);
});

test("any origin is allowed only if asked for, and never with cookies", async () => {
  expect(corsOf(await preflight((await served()).send, origin))).toEqual({});
  const open = corsOf(await preflight((await served({ cors: { origins: "*" } })).send, origin));
  expect([open["access-control-allow-origin"], open["access-control-allow-credentials"]]).toEqual(["*", undefined]);
  await using app = inMemory();
  expect(() => createHandler(app, { cors: { origins: "*", credentials: true } })).toThrow(/List the origins/);
  for (const bad of [`${origin}/`, "app.example.com", "https://*.example.com", `${origin}:443`, "null", "*", /app/])
    expect(() => createHandler(app, { cors: { origins: [bad] } })).toThrow(/Each of cors.origins must be an origin/);
});
