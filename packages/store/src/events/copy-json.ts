type Container = unknown[] | Record<string, unknown>;

/**
 * A deep copy of what `JSON.parse` gave. Unlike `copy` it knows no other kinds of value, which makes it faster, and it
 * has no limit on depth or size, so it takes whatever the parser took.
 */
export function copyJson<T>(value: T): T {
  if (!isContainer(value)) return value;
  const root = shallowCopy(value);
  const pending: Container[] = [];
  for (let holder: Container | undefined = root; holder; holder = pending.pop()) {
    if (Array.isArray(holder)) {
      for (let at = 0; at < holder.length; at++) {
        const item = holder[at];
        if (isContainer(item)) holder[at] = copyInto(pending, item);
      }
    } else {
      for (const key in holder) {
        const item = holder[key];
        // The key is the holder's own, so even `__proto__` is assigned as plain data.
        if (isContainer(item) && Object.hasOwn(holder, key)) holder[key] = copyInto(pending, item);
      }
    }
  }
  return root as T;
}

function isContainer(value: unknown): value is Container {
  return typeof value === "object" && value !== null;
}

function shallowCopy(value: Container): Container {
  return Array.isArray(value) ? value.slice() : { ...value };
}

function copyInto(pending: Container[], value: Container): Container {
  const copy = shallowCopy(value);
  pending.push(copy);
  return copy;
}
