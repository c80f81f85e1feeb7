import { defineAggregate, defineOperation, reject } from "contrail-es";
import { z } from "zod";

export const Course = defineAggregate({
  name: "course",
  events: { SeatTaken: z.object({ student: z.string() }) },
  commands: { takeSeat: z.object({ student: z.string() }) },
  initial: () => ({ free: 2 }),
  evolve: { SeatTaken: ({ free }) => ({ free: free - 1 }) },
  decide: {
    takeSeat: ({ free }, data) => (free === 0 ? reject("full", { capacity: 2n }) : [{ type: "SeatTaken", data }]),
  },
});

export const Diary = defineAggregate({
  name: "diary",
  events: { Noted: z.any() },
  commands: { note: z.any() },
  initial: () => ({}),
  evolve: { Noted: (state) => state },
  decide: { note: (_state, data) => [{ type: "Noted", data }] },
});

export const Caller = z.object({ id: z.string(), tenant: z.string() });

export const Book = defineOperation({
  name: "book",
  caller: Caller,
  input: z.object({ course: z.string() }),
  async run(tx, { course }, { caller }) {
    await tx.execute(Diary, `${caller.tenant}:${caller.id}`, "note", { course });
    const { state } = await tx.execute(Course, `${caller.tenant}:${course}`, "takeSeat", { student: caller.id });
    return { free: state.free, student: caller.id };
  },
});

/** Stores an event that does not hold the input, and gives the input back. */
export const Echo = defineOperation({
  name: "echo",
  input: z.any(),
  async run(tx, input) {
    await tx.execute(Diary, "echo", "note", null);
    return input;
  },
});

/** The options of `run` for this student of the tenant "t". */
export const as = (id: string, commandId?: string) => ({ caller: { id, tenant: "t" }, callerId: `t:${id}`, commandId });
