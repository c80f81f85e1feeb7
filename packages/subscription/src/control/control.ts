import { randomUUID } from "node:crypto";
import { START } from "@contrail-es/event";
import { type CallRunner, ContrailError, checkInteger, Deadline, type Wait } from "@contrail-es/runtime";
import { checkStart, resolveStart } from "../checkpoints/start-position.js";
import { findPositionInLog } from "../checkpoints/verified-position.js";
import { DeadLetterControl } from "../dead-letters/dead-letter-control.js";
import { isInsideHandlerOf } from "../handlers/handler-sink.js";
import { buildsKey, claimOf } from "../registry/keys.js";
import type { Registration } from "../registry/records.js";
import type { SubscriptionServices } from "../services.js";
import type { ProgressTracker } from "../status/progress-tracker.js";
import type { SubscriptionControl } from "../subscription.js";
import { pollUntil } from "./poll-until.js";

/** What the calls that steer one subscription work with. */
export interface ControlContext
  extends Pick<SubscriptionServices, "registry" | "reports" | "bucket" | "leases" | "commits" | "logger" | "closing"> {
  readonly progress: ProgressTracker;
}

/** The calls that steer a subscription or view. They act on what is stored, and the active processes follow that. */
export function controlOf(name: string, call: CallRunner, open: () => Promise<ControlContext>): SubscriptionControl {
  async function letters(): Promise<DeadLetterControl> {
    const { registry, bucket, closing } = await open();
    return new DeadLetterControl(name, registry, bucket, closing);
  }

  /** Changes the registration, and waits until no handler runs under the old one. */
  async function interrupt(
    wait: Wait,
    changes: (before: Registration) => Partial<Registration>,
  ): Promise<Registration> {
    const { registry, reports, leases, closing } = await open();
    const before = await registry.change(name, wait, changes);
    // A handler that waited for itself to end would wait in vain.
    if (isInsideHandlerOf(name)) return before;
    const claims = Array.from({ length: before.partitions }, (_, partition) => claimOf(name, partition));
    const tokens = (): Promise<(number | undefined)[]> =>
      Promise.all(claims.map(async (claim) => (await leases.currentHolder(claim, wait))?.token));
    const held = await tokens();
    const { build } = registry.known(name) ?? before;
    const isOnBuild = async (partition: number): Promise<boolean> =>
      build !== before.build && reports.hasBegun(name, build, partition, wait);
    const late = `The change to ${name} is recorded, but a handler that began before it has not finished yet.`;
    // Whoever takes a claim reads the registration next, so only a holder from before the change is a concern.
    await pollUntil(wait, closing, late, async () => {
      const now = await tokens();
      const current = await Promise.all(
        now.map((token, partition) => token === undefined || token !== held[partition] || isOnBuild(partition)),
      );
      return current.every(Boolean);
    });
    return before;
  }

  return {
    name,
    status: (options = {}) => call("status", options, [], async (wait) => (await open()).progress.status(wait)),
    waitFor: (position, options = {}) =>
      call("waitFor", options, [], async (wait) => void (await (await open()).progress.waitFor(position, wait))),
    pause: (options = {}) =>
      call("pause", options, [], async (wait) => void (await interrupt(new Deadline(wait), () => ({ paused: true })))),
    resume: (options = {}) =>
      call("resume", options, ["rollbackTo"], async (wait) => {
        const { rollbackTo } = options;
        if (rollbackTo !== undefined) checkInteger("rollbackTo", rollbackTo, 1);
        await (await open()).registry.change(name, wait, ({ kind }) => {
          if (rollbackTo === undefined) return { paused: false };
          if (kind !== "view") return { paused: false, rollbackTo };
          const message = `${name} is a view. Each version of a view has documents of its own, so none needs a rollback.`;
          throw new ContrailError("INVALID_INPUT", message);
        });
      }),

    reset: (place = "beginning", options = {}) =>
      call("reset", options, [], async (wait) => {
        const to = place === "first-start" ? "beginning" : place;
        checkStart(to);
        const { registry, commits, bucket, logger } = await open();
        const recorded = await registry.read(name, wait);
        if (to !== "beginning" && recorded.kind === "view") {
          throw new ContrailError(
            "INVALID_INPUT",
            `${name} is a view, which holds every event once. It can be reset only to "beginning".`,
          );
        }
        const isWorkflow = recorded.kind === "workflow";
        if (place === "first-start" && !isWorkflow)
          throw new ContrailError(
            "INVALID_INPUT",
            `${name} is no workflow, and only a workflow keeps where it first started.`,
          );
        const first = isWorkflow
          ? await findPositionInLog(commits.log, recorded.origin ?? recorded.start, wait)
          : undefined;
        const start = place === "first-start" && first ? first : await resolveStart(commits, to, wait);
        if (place === "beginning" && first) {
          const message = `${name} is reset to the beginning, so it acts on the events from before it first started too. To leave those out, reset it to "first-start".`;
          logger.warn(message, { subscription: name });
        }
        const origin = isWorkflow ? (first ?? { position: START }) : start;
        const before = await interrupt(wait, () => ({
          logId: commits.log.id,
          build: randomUUID(),
          start,
          origin: origin.position < start.position ? origin : undefined,
          resumed: undefined,
          lettersLostThrough: undefined,
        }));
        await bucket.clear([...buildsKey(name), before.build], wait);
      }),

    deadLetters: {
      list: (options = {}) =>
        call("list", options, ["after", "limit"], async (wait) =>
          (await letters()).list(options.after, options.limit, wait),
        ),
      retry: (id, options = {}) =>
        call("retry", options, ["outOfOrder"], async (wait) => (await letters()).retry(id, options.outOfOrder, wait)),
      discard: (id, options = {}) => call("discard", options, [], async (wait) => (await letters()).discard(id, wait)),
    },
  };
}
