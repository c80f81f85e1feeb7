// A workflow that calls one activity for each parcel, which the tests share with the processes that they start.
import { defineActivity, defineAggregate, defineWorkflow } from "contrail-es";
import { z } from "zod";

const Booking = z.object({ address: z.string(), subject: z.string().optional() });

export const Parcel = defineAggregate({
  name: "parcel",
  events: { Booked: Booking, Sent: z.string() },
  commands: { book: Booking, send: z.string() },
  initial: () => ({}),
  evolve: { Booked: (state) => state, Sent: (state) => state },
  decide: { book: (_state, data) => [{ type: "Booked", data }], send: (_state, data) => [{ type: "Sent", data }] },
});

/** Its state lists the outcomes that it has heard. `options` are the activity's. */
export function courier(options) {
  const Send = defineActivity({ name: "send", input: z.string(), output: z.string(), ...options });
  return defineWorkflow({
    name: "courier",
    from: [Parcel],
    to: [Parcel],
    key: ({ aggregateId }) => aggregateId,
    initial: () => [],
    activities: [Send],
    on: {
      Booked(state, { data: { address, subject } }, { call }) {
        call(Send, `label for ${address}`, { subject });
        return state;
      },
    },
    onResult: {
      send(state, output, { key, execute, end }) {
        execute(Parcel, key, "send", "done");
        end();
        return [...state, output];
      },
    },
    onFailure: {
      send(state, failure, { end }) {
        end();
        return [...state, failure];
      },
    },
  });
}
