import { createHash } from "node:crypto";
import { inflateRawSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { collect, newNamespace } from "../support/apps.js";
import { fixturesOf } from "./load.js";
import { escaped } from "./reader.js";

const { domain, load, read } = await fixturesOf("1.1-copies");
const { Member, enlarge, id, options, visits } = domain;
const messagesIn = (name: string) =>
  read(name)
    .trimEnd()
    .split("\n")
    .slice(1)
    .map((line) => JSON.parse(line));

describe("what history copies added to format 1", () => {
  test("a copy has the key, checksum and fields that the page gives, and no personal data", () => {
    const [{ subject, body }] = messagesIn("snapshots.jsonl");
    expect(subject).toBe(`$KV.contrail-snapshots-${domain.namespace}.history.of.member.${escaped(id)}`);
    const { format, checksum, snapshot } = JSON.parse(body);
    const signed = JSON.stringify(["history", "of", "member", id]) + JSON.stringify(snapshot);
    expect([format, checksum]).toEqual([1, createHash("sha256").update(signed).digest("hex")]);
    const text = inflateRawSync(Buffer.from(snapshot.commits, "base64")).toString();
    const commits = messagesIn("events.jsonl").flatMap(({ subject, body }, at) =>
      subject.includes(".member.") ? [{ sequence: at + 1, body }] : [],
    );
    expect(JSON.parse(text)).toEqual(commits);
    expect(text).not.toContain("example.com");
  });

  test("a load uses the stored copy, and one in a newer format is passed over", async () => {
    const loadWith = async (change) => {
      const only = ["events", "snapshots", "keys"];
      const app = await (await load({ namespace: newNamespace(), only, change })).open();
      await enlarge(app);
      return { app, state: (await app.aggregate(Member, options).load(id)).state };
    };
    // This damages a commit, so a load that read the log in place of the copy would fail.
    const copied = await loadWith(({ body }) => (body.includes('"number":3,') ? "damaged" : body));
    expect(copied.state).toEqual(visits);
    await expect(collect(copied.app.store.read("member", id))).rejects.toMatchObject({ code: "CORRUPT_HISTORY" });

    const newer = ({ subject, body }) => (subject.includes(".history.") ? '{"format":2}' : body);
    expect((await loadWith(newer)).state).toEqual(visits);
  });
});
