export type { ActorRuntime, Actors } from "./actors.js";
export { checkActorCall } from "./check-call.js";
export { defineActor, isActorDefinition } from "./define.js";
export type { ActorContext, ActorDefinition, ActorHandlers, ActorSpec, MessageOf, ReplyOf } from "./definition.js";
export type { ActorOptions } from "./options.js";
export { ActorRegistry } from "./registry.js";
