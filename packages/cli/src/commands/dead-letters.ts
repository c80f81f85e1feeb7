import type { Command } from "commander";
import { Table } from "../output/table.js";
import type { CommandRun } from "../run.js";

/** `contrail dead-letters`, and its `retry` and `discard` */
export function addDeadLetters(program: Command, run: CommandRun): void {
  const group = program.command("dead-letters").description("list parked events, and retry or discard them");

  group
    .command("list", { isDefault: true })
    .description("list them (the default)")
    .argument("[subscription]", "only those of this subscription or view")
    .action(async (only: string | undefined) => {
      const { subscriptions } = (await run.open()).app;
      const names = only === undefined ? (await subscriptions.list(run.wait)).map(({ name }) => name) : [only];
      const table = new Table(["SUBSCRIPTION", "LETTER", "AGGREGATE", "ID", "EVENT", "ATTEMPTS", "ERROR"]);
      let isEmpty = true;
      for (const subscription of names) {
        const letters = subscriptions.get(subscription).deadLetters;
        let page = await letters.list(run.wait);
        for (; page.length > 0; page = await letters.list({ ...run.wait, after: page.at(-1)?.id })) {
          const rows = page.map((one) => [
            subscription,
            one.id,
            one.aggregateType,
            one.aggregateId,
            one.eventType,
            one.attempts,
            one.error,
          ]);
          if (run.json) await run.out.jsonLines(page.map((letter) => ({ subscription, ...letter })));
          else await run.out.lines(table.lines(rows));
          isEmpty = false;
        }
      }
      if (isEmpty && !run.json) await run.out.lines(["No dead letters."]);
    });

  group
    .command("retry")
    .description("have the process that runs the subscription handle the event again")
    .argument("<subscription>")
    .argument("<letter>")
    .option("--out-of-order", "apply it after later events, even where that is not the result of log order")
    .action(async (subscription: string, id: string, { outOfOrder }: { outOfOrder?: boolean }) => {
      const letters = (await run.open()).app.subscriptions.get(subscription).deadLetters;
      const handled = await letters.retry(id, { ...run.wait, outOfOrder });
      run.failed = !handled;
      // Ids start with the position, so this is a page of the letters at that position.
      const page = handled ? [] : await letters.list({ ...run.wait, after: id.split(".")[0], limit: 64 });
      const why = page.find((letter) => letter.id === id)?.error;
      await run.result(
        { subscription, id, handled },
        handled ? `${id} was handled.` : `${id} failed again, and stays parked.${why ? ` ${why}` : ""}`,
      );
    });

  group
    .command("discard")
    .description("give a parked event up for good")
    .argument("<subscription>")
    .argument("<letter>")
    .action(async (subscription: string, id: string) => {
      await (await run.open()).app.subscriptions.get(subscription).deadLetters.discard(id, run.wait);
      await run.result({ subscription, id, discarded: true }, `${id} is discarded.`);
    });
}
