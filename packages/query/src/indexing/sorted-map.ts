import btree from "sorted-btree";

// The package is CommonJS. Node gives its exports as the default, whereas some bundlers give the class itself.
const BTree: typeof btree.default = btree.default ?? btree;

/** A B-tree. */
export type SortedMap<Key, Value> = InstanceType<typeof BTree<Key, Value>>;

/** An empty B-tree. */
export function sortedMap<Key, Value>(compare: (a: Key, b: Key) => number): SortedMap<Key, Value> {
  return new BTree<Key, Value>(undefined, compare);
}
