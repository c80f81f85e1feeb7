/**
 * One value for all the copies of this package that a process has loaded. Copies of different versions share it, so its
 * shape must never change.
 */
export function processWide<T>(name: string, create: () => T): T {
  const key = Symbol.for(`contrail-es.${name}`);
  if (!Object.hasOwn(globalThis, key)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key) as T;
}
