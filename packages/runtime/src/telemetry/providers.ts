import { isError } from "../errors/contrail-error.js";

// Every copy of @opentelemetry/api 1.x keeps its providers here. The API has no call that says whether there are any.
const REGISTRY = Symbol.for("opentelemetry.js.api.1");

type Registry = { readonly [REGISTRY]?: { readonly trace?: unknown; readonly metrics?: unknown } };

/** Whether the program has registered a tracer provider. Until it does, no span or context is made. */
export function isTracing(): boolean {
  return (globalThis as Registry)[REGISTRY]?.trace !== undefined;
}

/** Whether the program has registered a meter provider. */
export function isMetering(): boolean {
  return (globalThis as Registry)[REGISTRY]?.metrics !== undefined;
}

/** The name under which spans and metrics are made. */
export const TELEMETRY_SCOPE = "contrail-es";

/** What kind of failure this is. The message is left out, since it may quote personal data. */
export function errorTypeOf(error: unknown): string {
  if (!isError(error)) return "Error";
  return error.name === "ContrailError" ? String((error as { code?: unknown }).code) : error.name;
}
