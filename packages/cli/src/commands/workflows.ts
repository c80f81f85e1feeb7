import { aggregateName, checkAggregateId } from "@contrail-es/event";
import { type InstanceStatus, type ListedInstance, workflowDirectoryOf } from "@contrail-es/workflow";
import { type Command, Option } from "commander";
import { asUsage, integer, UsageError } from "../arguments/usage.js";
import { keyText } from "../output/documents.js";
import { type Cell, counted, Table } from "../output/table.js";
import type { CommandRun } from "../run.js";
import { entryLine } from "../workflows/entry-text.js";
import {
  findInstance,
  type InstanceSummary,
  pendingTexts,
  stepsOf,
  summaryOf,
  type TimelineStep,
} from "../workflows/instance.js";
import { nextTimerOf } from "../workflows/next-timer.js";

const PAGE = 500;

interface InstancesFlags {
  readonly status?: InstanceStatus;
  readonly limit?: number;
  readonly cursor?: string;
}

/** `contrail workflows`, and its `instances`, `show`, `cancel`, `pause` and `resume` */
export function addWorkflows(program: Command, run: CommandRun): void {
  const group = program.command("workflows").description("list workflows and their instances, and steer them");

  group
    .command("list", { isDefault: true })
    .description("list them (the default)")
    .action(async () => {
      const all = (await (await run.open()).app.subscriptions.list(run.wait)).filter(({ kind }) => kind === "workflow");
      if (run.json) return run.out.jsonLines(all);
      const rows = all.map(({ name, state, lag, owner, lastError }) => [name, state, lag, owner, lastError?.message]);
      await run.out.table(["NAME", "STATE", "LAG", "OWNER", "LAST ERROR"], rows, "No workflows.");
    });

  group
    .command("instances")
    .description("list a workflow's instances, oldest first")
    .argument("<workflow>")
    .addOption(
      new Option("--status <status>", "only those with this status").choices(["running", "ended", "cancelled"]),
    )
    .option("--limit <count>", "the most to show", integer(1))
    .option("--cursor <cursor>", "go on from where a list with --limit ended")
    .action((workflow: string, flags: InstancesFlags) => listInstances(run, workflow, flags));

  group
    .command("show")
    .description("show an instance's state, what it waits for, and its steps")
    .argument("<workflow>")
    .argument("<key>")
    .option("--from <version>", "the first step to show", integer(1))
    .option("--to <version>", "the last step to show", integer(1))
    .action(async (workflow: string, key: string, flags: { from?: number; to?: number }) => {
      const { from = 1, to = Number.MAX_SAFE_INTEGER } = flags;
      if (from > to) throw new UsageError("--from must not be greater than --to.");
      asUsage(() => checkAggregateId(key));
      const { app, log } = await run.open();
      const head = await findInstance(log, workflow, key, run.wait);
      const cancelRequested = await workflowDirectoryOf(app).isCancelRequested(workflow, key, run.wait);
      const instance = summaryOf(workflow, head, cancelRequested);
      await (run.json ? run.out.json({ instance }) : run.out.lines(summaryLines(instance)));
      const table = new Table(["STEP", "TIME", "WHAT HAPPENED"]);
      for await (const steps of stepsOf(log, head, { from, to }, run.wait)) {
        if (run.json) await run.out.jsonLines(steps.map((step) => ({ step })));
        else await run.out.lines(table.lines(steps.flatMap(stepRows)));
      }
    });

  group
    .command("cancel")
    .description("have the process that runs an instance cancel it")
    .argument("<workflow>")
    .argument("<key>")
    .action(async (workflow: string, key: string) => {
      asUsage(() => checkAggregateId(key));
      const cancelled = await workflowDirectoryOf((await run.open()).app).cancel(workflow, key, run.wait);
      run.failed = !cancelled;
      const outcome = cancelled ? "is cancelled" : "was not cancelled: it has ended, or has never begun";
      await run.result({ workflow, key, cancelled }, `${aggregateName(workflow, key)} ${outcome}.`);
    });

  for (const [verb, description, done] of [
    ["pause", "halt its events, timers and calls in every process, until it is resumed", "paused"],
    ["resume", "let a paused one go on", "resumed"],
  ] as const) {
    group
      .command(verb)
      .description(description)
      .argument("<workflow>")
      .action(async (name: string) => {
        const { app } = await run.open();
        await workflowDirectoryOf(app).checkRegistered(name, run.wait);
        const control = app.subscriptions.get(name);
        await control[verb](run.wait);
        await run.result(await control.status(run.wait), `${name} is ${done}.`);
      });
  }
}

async function listInstances(run: CommandRun, workflow: string, flags: InstancesFlags): Promise<void> {
  const directory = workflowDirectoryOf((await run.open()).app);
  const table = new Table(["KEY", "STATUS", "STEPS", "LAST STEP", "NEXT TIMER"]);
  const { status, limit = Infinity } = flags;
  let { cursor } = flags;
  let listed = 0;
  do {
    const page = await directory.list(workflow, { status, cursor, limit: Math.min(PAGE, limit - listed) }, run.wait);
    const { instances } = page;
    cursor = page.cursor;
    listed += instances.length;
    const last = listed === limit ? instances.at(-1) : undefined;
    if (run.json) await run.out.jsonLines(instances.map((one) => (one === last ? { ...one, cursor } : one)));
    else await run.out.lines(table.lines(instances.map(instanceRow)));
  } while (cursor !== undefined && listed < limit);
  if (run.json) return;
  if (listed === 0) await run.out.lines([status ? `No ${status} instances.` : "No instances."]);
  if (cursor !== undefined) run.out.note(`For the next page, add --cursor ${cursor}`);
}

function instanceRow({ key, status, version, updatedAt, timers }: ListedInstance): Cell[] {
  const next = nextTimerOf(timers);
  const timer = next && `${keyText(next.name)} at ${next.dueAt.toISOString()}`;
  return [keyText(key), status, version, updatedAt.toISOString(), timer];
}

function summaryLines(instance: InstanceSummary): string[] {
  const { workflow, key, status = "unknown", version, state, personal, problem } = instance;
  const stateText = personal ? "not stored, since it has met personal data" : (JSON.stringify(state) ?? "none");
  const pending = pendingTexts(instance).map(({ kind, name, text, at, id }) =>
    [kind, `${keyText(name)}:`, text, at, id && `(id ${id})`].filter(Boolean).join(" "),
  );
  const facts = [
    `State    ${stateText}`,
    ...(pending.length > 0 ? pending : ["nothing"]).map((line, index) => `${index ? "       " : "Pending"}  ${line}`),
  ];
  return [
    `${aggregateName(workflow, key)}: ${status}, ${counted(version, "step")}`,
    ...(problem ? [problem] : facts),
    "",
  ];
}

function stepRows({ version, time, type, entries, problem }: TimelineStep): Cell[][] {
  const lines = entries.map(entryLine);
  return (problem ? [`${type}. ${problem}`] : lines).map((line, index) =>
    index === 0 ? [version, time, line] : ["", "", `  ${line}`],
  );
}
