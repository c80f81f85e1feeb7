import { ContrailError, copy, isFlat, kindOf } from "@contrail-es/runtime";

// A state may hold one object in two places, and an `evolve` that changes it in one changes it in both. A replay never
// copies, so every copy and snapshot must keep that sharing, or the live state would drift from the replayed one.

/** Where a state holds an object again, and where it first did, as indexes in the order of a depth-first walk. */
export type Sharing = readonly (readonly [again: number, first: number])[];

const MAX_DEPTH = 1_000;

/** A deep copy that shares within itself what the original does. Instances of classes are left as they are. */
export function copyState<T>(state: T, onInstance?: () => void): T {
  if (typeof state !== "object" || state === null) return state;
  return isFlat(state) ? { ...state } : (copyNested(state, onInstance) as T);
}

function copyNested(state: object, onInstance: (() => void) | undefined): unknown {
  const copies = new Map<object, unknown>();
  const visit = (value: object, depth: number): unknown => {
    if (depth > MAX_DEPTH) {
      throw new ContrailError("LIMIT_EXCEEDED", `The state holds itself, or nests more than ${MAX_DEPTH} deep.`);
    }
    let result = copies.get(value);
    if (result === undefined) {
      result = rebuild(value, (child) => visit(child, depth + 1), onInstance);
      copies.set(value, result);
    }
    return result;
  };
  return visit(state, 0);
}

/** Tells whether a state has parts that no copy can separate from the original. */
export function holdsInstances(state: unknown): boolean {
  let found = false;
  copyState(state, () => {
    found = true;
  });
  return found;
}

/** Where a state holds one object twice. Serializing loses this, so a snapshot stores it beside the state. */
export function sharingOf(state: unknown): Sharing {
  const firstPlaces = new Map<object, number>();
  const sharing: [number, number][] = [];
  let count = 0;
  const visit = (value: object): unknown => {
    const place = count++;
    const first = firstPlaces.get(value);
    if (first !== undefined) return sharing.push([place, first]);
    firstPlaces.set(value, place);
    return rebuild(value, visit);
  };
  ifObject(state, visit);
  return sharing;
}

/** A state that was serialized, with its sharing put back. */
export function withSharing(state: unknown, sharing: Sharing): unknown {
  const firstPlaces = new Map(sharing);
  const built: unknown[] = [];
  let count = 0;
  const visit = (value: object): unknown => {
    const place = count++;
    const first = firstPlaces.get(place);
    built[place] = first === undefined ? rebuild(value, visit) : built[first];
    return built[place];
  };
  return ifObject(state, visit);
}

/** A copy of one level of a value, with each object in it passed through `visit`. */
function rebuild(value: object, visit: (child: object) => unknown, onInstance?: () => void): unknown {
  switch (kindOf(value)) {
    case "object": {
      const result: Record<string, unknown> = { ...value };
      for (const key of Object.keys(result)) result[key] = ifObject(result[key], visit);
      return result;
    }
    case "array":
      return Array.prototype.map.call(value, (item) => ifObject(item, visit));
    case "map":
      return new Map(
        Array.from(value as Map<unknown, unknown>, ([key, item]) => [ifObject(key, visit), ifObject(item, visit)]),
      );
    case "set":
      return new Set(Array.from(value as Set<unknown>, (item) => ifObject(item, visit)));
    default:
      return copy(value, onInstance);
  }
}

function ifObject(value: unknown, visit: (value: object) => unknown): unknown {
  return typeof value === "object" && value !== null ? visit(value) : value;
}
