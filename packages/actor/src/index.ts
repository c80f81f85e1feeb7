export { ActorRegistry } from "./actor-registry.js";
export type { ActorRuntime, Actors } from "./actors.js";
export type {
  ActorContext,
  ActorDefinition,
  ActorHandlers,
  ActorSpec,
  MessageOf,
  ReplyOf,
} from "./definition/actor-definition.js";
export { defineActor, isActorDefinition } from "./definition/define-actor.js";
export { checkActorCall } from "./messages/check-call.js";
export type { ActorOptions } from "./options.js";
