// Writes commits as docs/reference/format.md specifies them, guards included. With one writer every sequence is known
// beforehand, so no commit has to wait for the answer to the one that it links to.
import assert from "node:assert/strict";
import { connect, headers } from "@nats-io/transport-node";
import { type Aggregate, depositAt, FIRST_TIME_MS, idOf, type Layout, MS_PER_COMMIT } from "../layout.js";

const COMMITS_PER_ANSWER = 2_000;
const LINK_BASE = 16;

/** Stores the commits after the sequence `after`, up to `through`, in a namespace that exists and has no other writer. */
export async function fillLog(
  server: string,
  namespace: string,
  layout: Layout,
  { after, through }: { after: number; through: number },
): Promise<void> {
  const connection = await connect({ servers: server, noAsyncTraces: true, reconnect: false });
  try {
    let previousAnswer: Promise<void> | undefined;
    for (let sequence = after + 1; sequence <= through; sequence++) {
      const commit = layout.commitAt(sequence);
      const subject = `contrail.${namespace}.events.account.${idOf(commit)}`;
      const body = Buffer.from(bodyOf(layout, commit, sequence));
      const guard = headers();
      const last = commit.version === 1 ? 0 : layout.sequenceOf(commit, commit.version - 1);
      guard.append("Nats-Expected-Last-Subject-Sequence", String(last));
      if (sequence % COMMITS_PER_ANSWER !== 0 && sequence < through) {
        connection.publish(subject, body, { headers: guard });
        continue;
      }
      // If any commit before this one was refused or dropped, this one gets another sequence.
      const answer = connection.request(subject, body, { headers: guard, timeout: 120_000 }).then((reply) => {
        assert.equal(reply.json<{ seq: number }>().seq, sequence, reply.string());
      });
      await previousAnswer;
      previousAnswer = answer;
    }
    await previousAnswer;
  } finally {
    await connection.close();
  }
}

function bodyOf(layout: Layout, commit: Aggregate & { version: number }, sequence: number): string {
  const { version } = commit;
  const links: number[] = [];
  let covered = 0;
  for (const span of [LINK_BASE, 1]) {
    for (; covered + span < version; covered += span) links.push(layout.sequenceOf(commit, covered + span));
  }
  const ms = FIRST_TIME_MS + sequence * MS_PER_COMMIT;
  const stamp = ms.toString(16).padStart(12, "0");
  const id = `${stamp.slice(0, 8)}-${stamp.slice(8)}-7${crypto.randomUUID().slice(15)}`;
  const { amount, note } = depositAt(sequence);
  const event = `{"id":"${id}","type":"Deposited","time":"${new Date(ms).toISOString()}","data":{"amount":${amount},"note":"${note}"}}`;
  return `{"format":1,"number":${version},"version":${version},"links":[${links}],"events":[${event}]}`;
}
