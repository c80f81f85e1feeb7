import type { App } from "contrail-es";
import { Confirmation } from "../domain/confirmation.js";
import { Order } from "../domain/order.js";
import { Mailer } from "./mailer.js";

const ATTEMPTS = 3;

/** Mails a confirmation for each accepted order, and records it. Mail that keeps failing becomes a dead letter. */
export async function email(app: App): Promise<void> {
  const mailers = app.actor(Mailer);
  const confirmations = app.aggregate(Confirmation);
  await app.subscribe({
    name: "email",
    from: [Order],
    on: {
      Accepted: async ({ aggregateId: orderId, data: { email } }) => {
        // After a crash the event may come again. Only a crash between the next two steps repeats the mail.
        if ((await confirmations.load(orderId)).state.sent) return;
        const domain = email.slice(email.lastIndexOf("@") + 1);
        await mailers.ask(domain, "send", { to: email, subject: `${orderId} is confirmed` });
        await confirmations.execute(orderId, "record", { email });
      },
    },
    onError: ({ attempt }) => (attempt < ATTEMPTS ? "retry" : "park"),
  });
}
