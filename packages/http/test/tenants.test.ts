import { defineAggregate, defineOperation, defineProjection, defineQuery } from "contrail-es";
import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { openApp } from "../../../test/support/apps.js";
import { JSON_TYPE, served } from "./fixtures.js";

const Caller = z.object({ tenant: z.string() });
const Text = z.object({ tenant: z.string(), topic: z.unknown(), text: z.string() });
const Note = defineAggregate({
  name: "note",
  events: { Written: Text },
  commands: { write: Text },
  initial: () => ({ text: "" }),
  evolve: { Written: (_state, { data }) => data },
  decide: { write: (_state, data) => [{ type: "Written", data }] },
});
const Notes = defineProjection({
  name: "notes",
  from: [Note],
  key: (event) => event.aggregateId,
  initial: () => ({ tenant: "", topic: "", text: "" }),
  on: { Written: (_note, { data }) => data },
  indexes: [["tenant", "text"]],
});
// Both take any input at all, as a careless schema would.
const Write = defineOperation({
  name: "write",
  caller: Caller,
  input: z.any(),
  async run(tx, input, { caller: { tenant }, newId }) {
    const data = { tenant, topic: input, text: `for-${tenant}-only ${newId()}` };
    return (await tx.execute(Note, `${tenant}:${newId()}`, "write", data)).state;
  },
});
const Search = defineQuery({
  name: "search",
  caller: Caller,
  input: z.any(),
  view: Notes,
  query: (topic, { caller }) => ({ where: { tenant: caller.tenant, topic }, orderBy: { text: "asc" } }),
});

function authorize(request, { kind }) {
  const tenant = request.headers.get("tenant");
  const filterEvents = ({ aggregateId }) => aggregateId.startsWith(`${tenant}:`);
  const allow = ["operation", "query", "feed", "event", "history"].includes(kind);
  return { allow, caller: { tenant }, callerId: tenant, filterEvents };
}

test("no request by one tenant, with any input, cursor or key, returns another's data", async () => {
  const app = await openApp();
  await app.project(Notes);
  const { send, get, post, logger } = await served(
    { aggregates: [Note], operations: [Write], queries: [Search], authorize },
    app,
  );
  const search = (input, rest) =>
    `/queries/search?${new URLSearchParams({ input: JSON.stringify({ input }), ...rest })}`;

  // All that the other tenant has sent or been given, apart from the texts.
  const keys = ["k1", "k2", "k3"];
  let position = "";
  for (const tenant of ["a", "b"])
    for (const key of keys)
      ({ position } = (await post("/operations/write", { input: "maths" }, { tenant, "idempotency-key": key })).body);
  const theirs = (await get(search("maths", { limit: 1, after: position }), { tenant: "b" })).body;
  const [event] = (await get("/events", { tenant: "b" })).body.events;
  expect([theirs.documents[0].value.text, event.data.text].join()).toMatch(/for-b-only.*for-b-only/);

  const input = fc.oneof(
    fc.constantFrom("maths", { not: "" }, { in: ["maths"] }, { or: [{ tenant: "b" }] }, { tenant: "b" }, {}, undefined),
    fc.jsonValue({ maxDepth: 2 }),
  );
  const damaged = fc.tuple(fc.nat(theirs.cursor.length), fc.string({ maxLength: 1 }));
  const cursor = fc.oneof(
    fc.constantFrom(theirs.cursor, ""),
    damaged.map(([at, put]) => theirs.cursor.slice(0, at) + put + theirs.cursor.slice(at + 1)),
  );
  const extra = fc.constantFrom(
    {},
    {},
    {},
    { caller: '{"tenant":"b"}' },
    { where: '{"tenant":"b"}' },
    { callerId: "b" },
  );
  const key = fc.constantFrom(...keys, "b:k1", event.causationId, event.transactionId);
  const posted = (path, body, headers) => [
    path,
    { method: "POST", body: JSON.stringify(body), headers: { ...JSON_TYPE, ...headers } },
  ];
  const request = fc.oneof(
    fc.tuple(input, cursor, extra).map(([input, cursor, extra]) => [search(input, { cursor, ...extra })]),
    fc
      .tuple(input, extra, key)
      .map(([input, extra, key]) => posted("/operations/write", { input, ...extra }, { "idempotency-key": key })),
    fc
      .tuple(input, extra)
      .map(([input, extra]) => posted("/live", { queries: [{ id: "1", name: "search", input, ...extra }] })),
    fc.constantFrom(
      ["/events"],
      [`/events/${event.id}`],
      [`/aggregates/note/${event.aggregateId}`],
      [`/aggregates/note/${event.aggregateId}/events`],
      [`/views/notes/${event.aggregateId}`],
    ),
  );

  const answered = new Set();
  const property = fc.asyncProperty(request, async ([path, init]) => {
    const response = await send(path, { ...init, headers: { ...init?.headers, tenant: "a" } });
    let text = "";
    for await (const chunk of response.body) {
      text += Buffer.from(chunk);
      if (/event: (page|failure)\n.*\n\n/.test(text)) break;
    }
    expect(text).not.toContain("for-b-only");
    // The careless schema lets through inputs that make no valid condition. That is the server's own mistake.
    if (response.status >= 500) expect(logger.lines.at(-1)).toMatch(/topic/);
    if (text.includes("for-a-only")) answered.add(path.split(/[/?]/)[1]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect([...answered].sort()).toEqual(["events", "live", "operations", "queries"]);
});
