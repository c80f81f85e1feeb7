import { ContrailError, isContrailError, type Wait } from "@contrail-es/runtime";
import { cancellationsKey, checkSubscriptionName, type SubscriptionServices } from "@contrail-es/subscription";
import { checkKey } from "../instances/read-step.js";
import type { InstanceListOptions, InstancePage } from "../workflow.js";
import { cancelInstance } from "./cancel-instance.js";
import { listInstances } from "./list-instances.js";

/** The key under which an app holds its `WorkflowDirectory`. */
export const WORKFLOW_DIRECTORY: unique symbol = Symbol.for("contrail.workflowDirectory");

/** An app's directory of workflows. Not public. */
export function workflowDirectoryOf(app: object): WorkflowDirectory {
  return (app as { [WORKFLOW_DIRECTORY]: WorkflowDirectory })[WORKFLOW_DIRECTORY];
}

/** The instances of a namespace's workflows, for tools that have none of their definitions. Not public. */
export class WorkflowDirectory {
  constructor(private readonly services: () => Promise<SubscriptionServices>) {}

  /** The workflow need not be registered, since its instances outlive a drop and come with an import. */
  async list(
    name: string,
    page: Pick<InstanceListOptions, "status" | "limit" | "cursor">,
    wait: Wait,
  ): Promise<InstancePage> {
    checkSubscriptionName(name);
    const services = await this.services();
    const listed = await listInstances(services, name, page, wait).catch(explainCodec(name, "list"));
    const any = (): Promise<InstancePage> =>
      listInstances(services, name, { limit: 1 }, wait).catch(explainCodec(name, "list"));
    const hasInstances = listed.instances.length > 0 || (await any()).instances.length > 0;
    // A misspelt name must not pass for a workflow with no instances.
    if (!hasInstances) await this.checkRegistered(name, wait);
    return listed;
  }

  async cancel(name: string, key: string, wait: Wait): Promise<boolean> {
    await this.checkRegistered(name, wait);
    return cancelInstance(await this.services(), name, key, wait).catch(explainCodec(name, "cancel"));
  }

  /** Whether a request to cancel an instance waits for a process to carry it out. */
  async isCancelRequested(name: string, key: string, wait: Wait): Promise<boolean> {
    checkKey(key);
    return (await (await this.services()).bucket.get([...cancellationsKey(name), key], wait)) !== undefined;
  }

  /** Refuses a name that is not that of a registered workflow. */
  async checkRegistered(name: string, wait: Wait): Promise<void> {
    const { kind } = await (await this.services()).registry.read(name, wait);
    if (kind !== "workflow") throw new ContrailError("INVALID_INPUT", `${name} is a ${kind}, and no workflow.`);
  }
}

/** The store's advice is to add the codec, which the tools cannot do. */
function explainCodec(name: string, method: "list" | "cancel"): (error: unknown) => never {
  return (cause) => {
    const lacksCodec =
      isContrailError(cause) && cause.code === "UNSUPPORTED_FORMAT" && cause.message.endsWith("the app's codecs.");
    if (!lacksCodec) throw cause;
    const message = `The steps of ${name} are written with a codec, which only your app can read. Call the workflow's ${method}() in your app instead.`;
    throw new ContrailError("UNSUPPORTED_FORMAT", message, { cause });
  };
}
