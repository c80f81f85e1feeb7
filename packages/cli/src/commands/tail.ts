import { type Log, parsePosition, positionAfter, START, sequenceBefore } from "@contrail-es/event";
import { isOutage, type StepTimeout, sleep } from "@contrail-es/runtime";
import { isReadGuard, pastEndOfLogError } from "@contrail-es/store";
import { type Command, Option } from "commander";
import { integer, position } from "../arguments/usage.js";
import { type LogStep, walkLog } from "../inspection/walk-log.js";
import { type DisplayedEvent, eventPrinter, eventsOf } from "../output/events.js";
import type { CommandRun } from "../run.js";
import { workflowOf } from "../workflows/stored-step.js";

interface TailOptions {
  readonly event?: string;
  readonly last: number;
  readonly after?: string;
  readonly follow: boolean;
  readonly steps: boolean;
}

type Select = (step: LogStep) => DisplayedEvent[];

const RETRY_MS = 250;

/** `contrail tail` */
export function addTail(program: Command, run: CommandRun): void {
  program
    .command("tail")
    .description("show the latest events, then new ones as they come")
    .argument("[type]", "only events of this aggregate type")
    .argument("[id]", "only events of this aggregate")
    .option("--event <type>", "only events of this type")
    .option("--last <count>", "how many earlier events to show", integer(0), 10)
    .addOption(new Option("--after <position>", "start after this position").argParser(position).conflicts("last"))
    .option("--no-steps", "leave out the steps of workflows")
    .option("--no-follow", "stop at the end of the log")
    .action(async (type: string | undefined, id: string | undefined, options: TailOptions) => {
      const select: Select = ({ commit }) =>
        commit &&
        !isReadGuard(commit) &&
        (options.steps || workflowOf(commit.aggregateType) === undefined) &&
        (type ?? commit.aggregateType) === commit.aggregateType &&
        (id ?? commit.aggregateId) === commit.aggregateId
          ? eventsOf(commit).filter((event) => (options.event ?? event.type) === event.type)
          : [];
      await tail(run, select, options).catch((error: unknown) => {
        // Following ends only when the user stops it, so that is no failure.
        if (!options.follow || !run.wait.signal.aborted || run.out.stdout.errored) throw error;
      });
    });
}

async function tail(run: CommandRun, select: Select, { after, last, follow }: TailOptions): Promise<void> {
  const { log } = await run.open();
  const head = await log.lastSequence(run.wait);
  if (after !== undefined && parsePosition(after).sequence > head) throw pastEndOfLogError(after);
  const start = after ?? (await beforeLast(log, head, last, select, run.wait));
  const print = eventPrinter(run);
  for (let done = sequenceBefore(parsePosition(start)); ; await sleep(RETRY_MS, run.wait.signal)) {
    try {
      for await (const steps of walkLog(log, { after: done, through: follow ? undefined : head }, run.wait)) {
        for (const { fault } of steps) if (fault) run.reportFault(fault);
        await print(steps.flatMap(select).filter((event) => event.position > start));
        done = steps.at(-1)?.sequence ?? done;
      }
      return;
    } catch (error) {
      if (!follow || !isOutage(error)) throw error;
      run.out.logger.warn(`${error.message} Trying again.`);
    }
  }
}

/** The position after which `wanted` events are left. The log reads only forwards, so it looks in growing windows. */
async function beforeLast(log: Log, head: number, wanted: number, select: Select, wait: StepTimeout): Promise<string> {
  if (wanted === 0) return positionAfter(head);
  let missing = wanted + 1;
  for (let through = head, span = 64; through > 0; through -= span, span = Math.min(span * 4, 65_536)) {
    const positions: string[] = [];
    for await (const steps of walkLog(log, { after: Math.max(0, through - span), through }, wait)) {
      for (const event of steps.flatMap(select)) positions.push(event.position);
    }
    if (positions.length >= missing) return positions.at(-missing) as string;
    missing -= positions.length;
  }
  return START;
}
