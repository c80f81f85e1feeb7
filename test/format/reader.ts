// A reader of the log that knows only docs/reference/format.md and the `nats` 2.x client. It must import nothing from Contrail.
import { decode } from "@msgpack/msgpack";

const CODECS = { msgpack: decode };
const TAGS = {
  date: (text) => new Date(text),
  bigint: BigInt,
  bytes: (text) => new Uint8Array(Buffer.from(text, "base64")),
  buffer: (text) => Buffer.from(text, "base64"),
  set: (items) => new Set(items),
  map: (pairs) => new Map(pairs),
  undefined: () => undefined,
  "-0": () => -0,
  number: Number,
};

/** A name as one token of a subject or key. */
export function escaped(name) {
  const token = (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w-]/.test(character) ? character : `=${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  };
  return [...Buffer.from(name)].map(token).join("");
}

const unescaped = (token) => decodeURIComponent(token.replaceAll("=", "%"));

/** Applies a type table to the value that its paths start from. */
export function revived(value, types = []) {
  for (const [path, tag] of types) {
    const holder = path.slice(0, -1).reduce((outer, step) => outer[step], value);
    holder[path.at(-1)] = TAGS[tag](holder[path.at(-1)]);
  }
  return value;
}

function commitOf(message) {
  const commit = JSON.parse(Buffer.from(message.data).toString());
  if (commit.format !== 1) throw new Error(`Format ${commit.format} is unknown.`);
  return { ...commit, subject: message.subject };
}

function eventsOf({ subject, version, events }) {
  const [aggregateType, aggregateId] = subject.split(".").slice(3).map(unescaped);
  return events.map((event, index) => {
    const data = event.codec ? CODECS[event.codec](Buffer.from(event.data, "base64")) : event.data;
    return {
      id: event.id,
      type: event.type,
      aggregateType,
      aggregateId,
      version: version - events.length + 1 + index,
      time: new Date(event.time),
      schemaVersion: event.schemaVersion ?? 1,
      ...revived({ data, metadata: event.metadata ?? {} }, event.types),
      correlationId: event.correlationId ?? event.id,
      causationId: event.causationId ?? event.commandId ?? event.id,
      ...(event.commandId && { commandId: event.commandId }),
    };
  });
}

/** The numbers of the commits that the links of commit `number` name. */
function linkedNumbers(number) {
  const digits = [...(number - 1).toString(16)];
  let covered = 0;
  return digits.flatMap((digit, place) =>
    Array.from({ length: Number.parseInt(digit, 16) }, () => {
      covered += 16 ** (digits.length - 1 - place);
      return covered;
    }),
  );
}

/** Reads a namespace's log through a JetStream manager. */
export function logReader(manager, namespace) {
  const stream = `contrail-events-${namespace}`;
  const get = async (query) => commitOf(await manager.streams.getMessage(stream, query));

  async function commitsAfter(known, last) {
    const commits = [];
    for (const [index, number] of linkedNumbers(last.number).entries()) {
      if (number <= known) continue;
      const linked = await get({ seq: last.links[index] });
      if (linked.subject !== last.subject || linked.number !== number) throw new Error("A link is broken.");
      commits.push(...(await commitsAfter(known + commits.length, linked)));
    }
    return [...commits, last];
  }

  return {
    async all() {
      const { state } = await manager.streams.info(stream);
      const events = [];
      for (let seq = state.first_seq; seq <= state.last_seq; seq++) events.push(...eventsOf(await get({ seq })));
      return events;
    },
    async byLinks(type, id) {
      const head = await get({ last_by_subj: `contrail.${namespace}.events.${escaped(type)}.${escaped(id)}` });
      return (await commitsAfter(0, head)).flatMap(eventsOf);
    },
  };
}
