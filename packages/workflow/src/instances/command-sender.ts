import { type AggregateDefinition, type AggregateRuntime, compiledAggregateOf } from "@contrail-es/aggregate";
import { aggregateName } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import {
  ContrailError,
  type ErrorCode,
  isContrailError,
  isFromUserCode,
  isTransient,
  type Logger,
  type Wait,
} from "@contrail-es/runtime";
import { HandlerFault, isPersonal, type WatchCall } from "@contrail-es/subscription";
import type { CompiledWorkflow } from "../definition/define-workflow.js";
import type { RejectedCommand } from "../definition/workflow-definition.js";
import type { Instance } from "./instance-store.js";
import { isStorable } from "./is-storable.js";
import type { IssuedCommand } from "./step.js";

// No event is to blame for these or for a failure that passes by itself, so `onError` gets no chance to pass over one.
// `needsOperator` would add every LIMIT_EXCEEDED, but a commit that is too large is the command's own fault.
const OPERATOR_CODES: readonly ErrorCode[] = ["LOG_REPLACED", "UNAUTHORIZED", "MISCONFIGURED"];

/** Whether a failure passes with nobody's help. Besides outages, a workflow may lose a race or be stopped halfway. */
export function passesByItself(error: unknown): boolean {
  return isTransient(error) || isContrailError(error, "VERSION_CONFLICT") || isContrailError(error, "ABORTED");
}

/** Sends the commands that a workflow's steps have issued, so that each takes effect once. */
export class CommandSender {
  constructor(
    private readonly workflow: CompiledWorkflow,
    private readonly aggregate: (definition: AggregateDefinition) => AggregateRuntime,
    /** The app has a master key, so an aggregate's state may hold personal data. */
    private readonly hasKeys: boolean,
    private readonly claim: Claim,
    private readonly watch: WatchCall,
    private readonly logger: Logger,
  ) {}

  /** The aggregate that commands of this type go to. `key` names the instance in the error. */
  recipient(type: string, key: string): AggregateDefinition {
    const definition = this.workflow.to.get(type);
    if (definition) return definition;
    const message = `${aggregateName(this.workflow.name, key)} has a command for ${type}, which its "to" no longer lists.`;
    throw new HandlerFault(new ContrailError("MISCONFIGURED", message));
  }

  /** Sends the last step's commands in order, up to the first rejection. With `mayHaveBegun`, some may be done already. */
  async send(instance: Instance, mayHaveBegun: boolean, wait: Wait): Promise<RejectedCommand | undefined> {
    const { workflow, claim, logger } = this;
    const { commands, step } = instance;
    // A process that decides only while it has the claim cannot store a command after its successor saw that rejected:
    // the successor's state is the same, and gives the same decision, or is later, and fails this one's guard.
    const claimLost = (): ContrailError =>
      new ContrailError("UNAVAILABLE", `This process no longer runs ${aggregateName(workflow.name, instance.key)}.`);
    const fence = (): void => {
      if (!claim.held) throw claimLost();
    };
    for (const issued of commands.slice(mayHaveBegun ? await this.#countDone(instance, wait) : 0)) {
      const { aggregateType, aggregateId, command } = issued;
      const definition = this.recipient(aggregateType, instance.key);
      try {
        await this.#execute(instance, definition, issued, fence, wait);
      } catch (error) {
        if (!isContrailError(error, "REJECTED"))
          throw claim.held ? await this.#blame(error, instance, issued, wait) : claimLost();
        if (!workflow.onRejected)
          logger.warn(
            `${aggregateName(aggregateType, aggregateId)} rejected ${command} of ${aggregateName(workflow.name, instance.key)}, which has no onRejected.`,
          );
        const isSafe =
          step.stateAt === undefined && isStorable(error.details) && !(await this.#isPersonal(instance, issued, wait));
        return {
          aggregateType,
          aggregateId,
          command,
          reason: error.reason as string,
          ...(isSafe && { details: error.details }),
        };
      }
    }
    return undefined;
  }

  /**
   * How many commands an earlier runner got through. A command that stored no event left no trace, and if it were decided
   * again it could take effect, or be rejected, after those that follow it. So the last that is in the log counts.
   */
  async #countDone(instance: Instance, wait: Wait): Promise<number> {
    const notStored = new ContrailError("ABORTED", "The command was only looked for.");
    const refuse = (): never => {
      throw notStored;
    };
    for (const [index, issued] of [...instance.commands.entries()].slice(1).reverse()) {
      const definition = this.recipient(issued.aggregateType, instance.key);
      try {
        await this.#execute(instance, definition, issued, refuse, wait);
        return index + 1;
      } catch (error) {
        if (error !== notStored) throw await this.#blame(error, instance, issued, wait);
      }
    }
    return 0;
  }

  /** A command that is in the log already is answered without a call of `fence`. */
  async #execute(
    instance: Instance,
    definition: AggregateDefinition,
    issued: IssuedCommand,
    fence: () => void,
    wait: Wait,
  ): Promise<void> {
    const { commandId, aggregateId, command, input, metadata } = issued;
    const { head, stepId, correlationId } = instance;
    const { timeoutMs, signal } = wait;
    const options = { commandId, correlationId, causationId: stepId, metadata, timeoutMs, signal };
    const { aggregate, watch } = this;
    const outcome = aggregate(definition).executeOnce(aggregateId, command, input, options, head.sequence, fence);
    await watch(outcome, `The command ${definition.name}.${command}`);
  }

  /** A command's failure, as a `HandlerFault` if the command is to blame. */
  async #blame(error: unknown, instance: Instance, issued: IssuedCommand, wait: Wait): Promise<unknown> {
    const { aggregateType, aggregateId, command } = issued;
    // What `decide` throws is the command's own failure, whatever its code says. A full store or queue never is,
    // nor is a limit with a cause, which is the server's, unless it says that the commit is too large.
    const isFull = isContrailError(error, "LIMIT_EXCEEDED") && (error.full ?? error.cause !== undefined);
    const isBlameless = passesByItself(error) || OPERATOR_CODES.some((code) => isContrailError(error, code));
    if (isFull || (isBlameless && !isFromUserCode(error))) return error;
    // The message may quote the aggregate's state, and is stored unless the workflow's own events are personal.
    const { source, on } = this.workflow;
    // If the aggregate does not load, no `decide` has seen its state.
    if (isPersonal(source, new Set(on.keys())) || !(await this.#isPersonal(instance, issued, wait).catch(() => false)))
      return new HandlerFault(error);
    const failed = `${command} of ${aggregateName(aggregateType, aggregateId)} failed.`;
    return new HandlerFault(new Error(`${failed} Its message is withheld, since it may hold personal data.`));
  }

  /** Whether a command's aggregate may hold personal data. Newer code may have stored some that this definition does not mark. */
  async #isPersonal(instance: Instance, { aggregateType, aggregateId }: IssuedCommand, wait: Wait): Promise<boolean> {
    const definition = this.recipient(aggregateType, instance.key);
    if (compiledAggregateOf(definition).hasPersonalFields) return true;
    if (!this.hasKeys) return false;
    return this.aggregate(definition).holdsPersonalData(aggregateId, wait);
  }
}
