import { register } from "node:module";

// Makes any import of a NATS client fail.
const hooks = `export function resolve(name, context, next) {
  if (name.startsWith("@nats-io/")) throw new Error("NATS was imported: " + name);
  return next(name, context);
}`;
register(`data:text/javascript,${encodeURIComponent(hooks)}`);
