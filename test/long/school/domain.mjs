/** A school with five rules, none of which one aggregate can keep by itself. */
import { defineAggregate, defineOperation, reject } from "contrail-es";
import { z } from "zod";

export const [CAPACITY, MAX_COURSES] = [4, 5];
export const DOCTORS = ["d0", "d1", "d2"];

/** An aggregate that stores what it is told. The rules are all in the operations, where only isolation keeps them. */
const recorder = (name, initial) =>
  defineAggregate({
    name,
    events: { Changed: z.any() },
    commands: { change: z.any() },
    initial: () => initial,
    evolve: { Changed: (state, { data }) => ({ ...state, ...data }) },
    decide: { change: (_state, data) => [{ type: "Changed", data }] },
  });

const Course = recorder("course", { students: [] });
const Student = recorder("student", { courses: [], address: null });
const Counter = recorder("counter", { last: 0 });
const Invoice = recorder("invoice", {});
const Doctor = recorder("doctor", { onCall: true });

const operation = (name, run) => defineOperation({ name, caller: z.string(), input: z.string(), run });
const stateOf = async (tx, definition, id) => (await tx.load(definition, id)).state;

export const OPERATIONS = {
  /** Books a seat, or gives it back if the caller has it. */
  seat: operation("seat", async (tx, course, { caller }) => {
    const [{ students }, { courses }] = await Promise.all([stateOf(tx, Course, course), stateOf(tx, Student, caller)]);
    const leaves = students.includes(caller);
    if (!leaves && students.length >= CAPACITY) return reject("full");
    if (!leaves && courses.length >= MAX_COURSES) return reject("too-many");
    const toggled = (list, item) => (leaves ? list.filter((one) => one !== item) : [...list, item]);
    await tx.execute(Course, course, "change", { students: toggled(students, caller) });
    await tx.execute(Student, caller, "change", { courses: toggled(courses, course) });
    return leaves;
  }),

  move: operation("move", async (tx, address, { caller }) => {
    const before = await stateOf(tx, Student, caller);
    if (before.address !== null) await tx.release("email", before.address, caller);
    await tx.claim("email", address, caller);
    await tx.execute(Student, caller, "change", { address });
    return address;
  }),

  invoice: operation("invoice", async (tx, order, { newId }) => {
    const number = (await stateOf(tx, Counter, "invoices")).last + 1;
    await tx.execute(Counter, "invoices", "change", { last: number });
    await tx.execute(Invoice, newId(), "change", { number, order });
    return number;
  }),

  /** The classic write skew: it reads every doctor, and writes only one. */
  shift: operation("shift", async (tx, doctor) => {
    const states = await Promise.all(DOCTORS.map((id) => stateOf(tx, Doctor, id)));
    const { onCall } = states[DOCTORS.indexOf(doctor)];
    if (onCall && states.filter((state) => state.onCall).length === 1) return reject("last-on-call");
    await tx.execute(Doctor, doctor, "change", { onCall: !onCall });
    return !onCall;
  }),
};
