import { memoryViews } from "contrail-es";

/** A storage as a user might write it, which answers no queries. `changes` gives methods in place of a table's own. */
export function wrappedStorage(changes = (_table) => ({}), storage = memoryViews()) {
  return {
    ...storage,
    async open(view, build, wait) {
      const table = await storage.open(view, build, wait);
      const names = ["read", "commit", "list", "watch", "readCheckpoint", "writeCheckpoint"];
      return { ...Object.fromEntries(names.map((name) => [name, table[name].bind(table)])), ...changes(table) };
    },
  };
}
