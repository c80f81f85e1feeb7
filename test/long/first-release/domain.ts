import { z } from "zod";

export const HOUR = 3_600_000;

/** One program, defined with either release of the package. */
export function domainOf({ defineAggregate, defineWorkflow, defineProjection, personal }) {
  const notes = (name, Note) =>
    defineAggregate({
      name,
      events: { Noted: Note },
      commands: { note: Note },
      initial: () => [],
      evolve: { Noted: (state, { data }) => [...state, data.text] },
      decide: { note: (_state, data) => [{ type: "Noted", data }] },
    });
  const Text = z.object({ text: z.string() });
  const [Order, Outbox] = [notes("order", Text), notes("outbox", Text)];
  const Diary = notes("diary", personal(Text, { fields: ["text"] }));

  /** An instance lists what it has heard, and sets a timer for an hour after each note. `more` goes beyond that. */
  const reminders = ({ onNote = () => {}, onDue = () => {}, ...more } = {}) =>
    defineWorkflow({
      name: "reminders",
      from: [Order, Diary],
      to: [Outbox],
      key: ({ aggregateId }) => aggregateId,
      initial: () => [],
      on: {
        Noted(state, { data }, actions) {
          actions.setTimer("due", HOUR);
          onNote(data.text, actions);
          return [...state, data.text];
        },
      },
      onTimer: {
        due(state, actions) {
          actions.execute(Outbox, actions.key, "note", { text: "reminder" });
          onDue(actions);
          return [...state, "due"];
        },
      },
      ...more,
    });

  const Counts = defineProjection({
    name: "counts",
    from: [Order, Outbox],
    key: ({ aggregateType }) => aggregateType,
    initial: () => 0,
    on: { Noted: (count) => count + 1 },
  });
  return { Order, Outbox, Diary, reminders, Counts };
}
