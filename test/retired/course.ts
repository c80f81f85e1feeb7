import { randomBytes } from "node:crypto";
import { defineAggregate, inMemory, memoryLog } from "contrail-es";
import { onTestFinished } from "vitest";
import { z } from "zod";
import { recordingLogger } from "../support/apps.js";

export const Title = z.object({ title: z.string() });
export const Seats = z.object({ seats: z.number() });

/** An aggregate whose state lists the data of its events, so that one applied twice, never or out of order shows. */
export function defineCourse(events, more = {}) {
  return defineAggregate({
    name: "course",
    events,
    commands: { emit: z.any() },
    initial: () => [],
    evolve: Object.fromEntries(Object.keys(events).map((type) => [type, (seen, { data }) => [...seen, data]])),
    decide: { emit: (_state, decided) => decided },
    ...more,
  });
}

export const renamed = (title) => ({ type: "Renamed", data: { title } });
export const resized = (seats) => ({ type: "Resized", data: { seats } });
export const changed = (title, seats) => ({ type: "Changed", data: { title, seats } });
export const titled = (title) => ({ type: "Titled", data: title });
export const viewed = { type: "Viewed", data: null };

export const OldCourse = defineCourse({
  Changed: Title.extend(Seats.shape),
  Titled: z.string(),
  Viewed: z.null(),
  Renamed: Title,
  Resized: Seats,
});

/** The course of today, which has split one type, renamed one and dropped one. */
export const retiring = (retired = {}, more = {}) =>
  defineCourse(
    { Renamed: Title, Resized: Seats },
    {
      retired: {
        Changed: ({ title, seats }) => [renamed(title), resized(seats)],
        Titled: (title) => [renamed(title)],
        Viewed: () => [],
        ...retired,
      },
      ...more,
    },
  );
export const Course = retiring();

/** Stores events as they are, and gives the position of the last. */
export const append = async (app, events, id = "c") =>
  (await app.store.append("course", id, [events].flat(), { expectedVersion: "any" })).position;

/** An app in memory that can forget, and closes with the test. */
export function open(log = memoryLog()) {
  const logger = recordingLogger();
  const app = inMemory({ log, logger, encryption: { masterKey: randomBytes(32) } });
  onTestFinished(() => app.close({ timeoutMs: 200 }));
  return Object.assign(app, { lines: logger.lines });
}
