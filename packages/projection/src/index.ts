export { refusedRetry } from "./late-events.js";
export { project } from "./project.js";
export { defineProjection, type ProjectionDefinition } from "./projection.js";
export type {
  Page,
  ProjectOptions,
  View,
  ViewChange,
  ViewListOptions,
  ViewReadOptions,
} from "./view.js";
