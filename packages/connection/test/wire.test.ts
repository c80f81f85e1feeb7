import { randomUUID } from "node:crypto";
import { connect } from "@nats-io/transport-node";
import { expect, inject, onTestFinished, test } from "vitest";
import { isNoResponders, publishText, sequencesOf, subjectOf, textOf } from "../src/nats-internals/wire.js";

/** The same object with nothing but its public members, as another version of the client might have it. */
function withoutInsides(real) {
  return new Proxy(real, {
    get(target, name) {
      if (name === "protocol" || name === "_msg" || name === "_rdata") return undefined;
      return typeof target[name] === "function" ? target[name].bind(target) : target[name];
    },
  });
}

test.each([
  ["by the short way", (real) => real],
  ["by the client's public calls", withoutInsides],
])("messages go out and come in whole %s", async (_, seen) => {
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const subject = randomUUID();
  const messages = connection.subscribe(subject)[Symbol.asyncIterator]();
  const next = async () => seen((await messages.next()).value);

  for (const payload of ["", "plain", "é日本😀\r\nPUB a 1\r\n", "a".repeat(600), `${"a".repeat(200_000)}é`]) {
    for (const headers of [undefined, "One: 1\r\nTwo: 2\r\n"]) {
      publishText(seen(connection), { subject, payload, headers });
      const message = await next();
      expect([subjectOf(message), textOf(message), message.headers?.get("Two")]).toEqual([
        subject,
        payload,
        headers && "2",
      ]);
      expect([sequencesOf(message), isNoResponders(message)]).toEqual([undefined, false]);
    }
  }
  for (const reply of ["$JS.ACK.s.c.1.4503599627370495.7.99.0", "$JS.ACK._.account.s.c.1.4503599627370495.7.99.0.x"]) {
    // A client may not name such a reply subject, so it is put into a message that came with another.
    publishText(seen(connection), { subject, payload: "" }, "back");
    const { value: message } = await messages.next();
    message._msg.reply = Buffer.from(reply);
    expect(sequencesOf(seen(message))).toEqual({ stream: 2 ** 52 - 1, consumer: 7 });
  }
  publishText(seen(connection), { subject: randomUUID(), payload: "" }, subject);
  expect(isNoResponders(await next())).toBe(true);

  const tooLarge = { subject, payload: "é".repeat(connection.info.max_payload / 2 + 1) };
  expect(() => publishText(seen(connection), tooLarge)).toThrow(/max_payload/);
  await connection.close();
  expect(() => publishText(seen(connection), { subject, payload: "" })).toThrow(/closed/);
});
