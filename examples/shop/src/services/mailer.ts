import { setTimeout as sleep } from "node:timers/promises";
import { defineActor } from "contrail-es";
import { z } from "zod";

const GAP_MS = 25;

/** One actor per mail domain, which spaces out the mail to it. It prints where a real shop would send. */
export const Mailer = defineActor({
  name: "mailer",
  messages: { send: z.object({ to: z.email(), subject: z.string() }) },
  initial: () => ({ nextAt: 0 }),
  on: {
    send: async ({ id: domain, state }, { to, subject }) => {
      if (domain.endsWith(".invalid")) throw new Error(`${domain} takes no mail`);
      await sleep(Math.max(0, state.nextAt - performance.now()));
      console.log(`Mail to ${to}: ${subject}`);
      state.nextAt = performance.now() + GAP_MS;
    },
  },
});
