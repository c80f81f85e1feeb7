import { randomUUID } from "node:crypto";
import { connect } from "@nats-io/transport-node";
import { expect, inject, onTestFinished, test } from "vitest";
import { Requests } from "../src/client/requests.js";

test("replies that have arrived reach their callers, though the connection closes before their turn", async () => {
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const requests = new Requests(connection, "inbox", () => {});
  const [subject, last] = [randomUUID(), randomUUID()];
  const asked = [];
  connection.subscribe(last, { callback: () => requests.close(new Error("closed")) });
  connection.subscribe(subject, {
    callback(_, message) {
      if (asked.push(message) < 100) return;
      for (const each of asked) each.respond("yes");
      connection.publish(last);
    },
  });
  const ask = () => requests.send({ subject, payload: "", replyTimeoutMs: 30_000 }, { timeoutMs: 30_000 });
  const replies = await Promise.all(Array.from({ length: 100 }, ask));
  expect(replies.map((reply) => reply.string())).toEqual(Array(100).fill("yes"));
});
