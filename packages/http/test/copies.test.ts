import { inMemory } from "contrail-es";
import { expect, test } from "vitest";
import { Account } from "../../../test/support/account.js";
import { recordingLogger } from "../../../test/support/apps.js";
import { Balances, JSON_TYPE, listen } from "./fixtures.js";

test("a handler and an adapter from one copy of the package serve an app, definitions and views from another", async () => {
  // The tests see the source, so the build is a second copy.
  const built = await import(new URL("../../../dist/http.js", import.meta.url).href);
  await using app = inMemory();
  const options = {
    aggregates: [Account],
    views: [await app.project(Balances)],
    feed: true,
    logger: recordingLogger(),
  };
  const { url } = await listen(built.toNodeListener(built.createHandler(app, options)));
  const post = (command, input, headers = {}) =>
    fetch(`${url}/aggregates/account/a/${command}`, {
      method: "POST",
      headers: { ...JSON_TYPE, ...headers },
      body: JSON.stringify(input),
    });
  const { position } = await (await post("deposit", { amount: 1 })).json();
  const answers = await Promise.all([
    post("withdraw", { amount: 9 }),
    post("deposit", {}),
    post("deposit", { amount: 1 }, { "if-match": '"7"' }),
    fetch(`${url}/views/balances/a?after=${position}`),
    fetch(`${url}/views/balances?cursor=x`),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([422, 400, 412, 200, 400]);
  const stream = await fetch(`${url}/events?after=${position}`, { headers: { accept: "text/event-stream" } });
  await app.close();
  expect(await stream.text()).toBe("retry: 1000\n\n");
  expect((await fetch(`${url}/events`)).status).toBe(503);
});
