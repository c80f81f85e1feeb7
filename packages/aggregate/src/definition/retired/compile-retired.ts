import {
  ContrailError,
  checkFunction,
  checkName,
  checkObject,
  checkOptions,
  formatValue,
  invalidInput,
  MAX_SCHEMA_NAME_BYTES,
} from "@contrail-es/runtime";
import type { CurrentTypes } from "./check-part.js";
import { RetiredEvents, type RetiredType } from "./retired-events.js";

/** Checks a definition's `retired`. Gives `undefined` if it has no entry. `of` names the definition for messages. */
export function compileRetired(retired: unknown, events: CurrentTypes, of: string): RetiredEvents | undefined {
  if (retired === undefined) return undefined;
  checkObject(`retired ${of}`, retired);
  const types = new Map<string, RetiredType>();
  for (const [type, entry] of Object.entries(retired)) {
    checkName(`A name in retired ${of}`, type, MAX_SCHEMA_NAME_BYTES);
    if (events.has(type)) {
      const message = `${formatValue(type)} is in both events and retired ${of}. Remove it from one. To change only its shape, use upcast.`;
      throw new ContrailError("INVALID_INPUT", message);
    }
    types.set(type, retiredTypeFrom(entry, `retired.${type}`, of));
  }
  return types.size === 0 ? undefined : new RetiredEvents(types, events);
}

function retiredTypeFrom(entry: unknown, path: string, of: string): RetiredType {
  if (typeof entry === "function") return { convert: entry as RetiredType["convert"], personal: [] };
  if (typeof entry !== "object" || entry === null || Array.isArray(entry))
    throw invalidInput(`${path} ${of}`, "a function, or { personal, convert }", entry);
  checkOptions(`${path} ${of}`, entry, ["personal", "convert"]);
  const { personal, convert } = entry as RetiredType;
  checkFunction(`${path}.convert ${of}`, convert);
  if (!Array.isArray(personal) || !personal.every((field) => typeof field === "string"))
    throw invalidInput(`${path}.personal ${of}`, "an array of names", personal);
  return { convert, personal: [...personal] };
}
