export { defineProjection, type ProjectionDefinition, type ProjectionSpec } from "./definition/define-projection.js";
export { project } from "./project.js";
export { dropFromDefaultStorage } from "./storage/view-versions.js";
export type { Page, ProjectOptions, View, ViewChange, ViewListOptions, ViewReadOptions } from "./view.js";
