import type { App } from "@contrail-es/app";
import type { Client } from "@contrail-es/connection";
import type { Wait } from "@contrail-es/runtime";
import { workflowDirectoryOf } from "@contrail-es/workflow";
import { steerSchedule } from "../steer-schedule.js";

type Action = (query: URLSearchParams, wait: Wait) => Promise<object>;

/** All that the page can change, by name. Each is served as a POST, which the guard allows only from the page itself. */
export function actionsOf(app: App, client: Client): Record<string, Action> {
  const workflows = workflowDirectoryOf(app);
  const nameIn = (query: URLSearchParams): string => query.get("name") ?? "";
  const idIn = (query: URLSearchParams): string => query.get("id") ?? "";
  const workflowAction =
    (verb: "pause" | "resume"): Action =>
    async (query, wait) => {
      await workflows.checkRegistered(nameIn(query), wait);
      await app.subscriptions.get(nameIn(query))[verb](wait);
      return {};
    };
  const scheduleAction =
    (verb: "pause" | "resume"): Action =>
    async (query, wait) => {
      await steerSchedule(client, nameIn(query), (schedule) => schedule[verb](wait), wait);
      return {};
    };
  return {
    retry: async (query, wait) => ({
      handled: await app.subscriptions.get(nameIn(query)).deadLetters.retry(idIn(query), wait),
    }),
    discard: async (query, wait) => {
      await app.subscriptions.get(nameIn(query)).deadLetters.discard(idIn(query), wait);
      return {};
    },
    cancel: async (query, wait) => ({
      cancelled: await workflows.cancel(query.get("workflow") ?? "", query.get("key") ?? "", wait),
    }),
    "pause-workflow": workflowAction("pause"),
    "resume-workflow": workflowAction("resume"),
    "pause-schedule": scheduleAction("pause"),
    "resume-schedule": scheduleAction("resume"),
    "discard-occurrence": async (query, wait) => ({
      discarded: await steerSchedule(client, nameIn(query), (schedule) => schedule.discard(idIn(query), wait), wait),
    }),
  };
}
