import { type Position, parsePosition } from "@contrail-es/event/portable";

/** Where a feed consumer keeps its offset: the position up to which it has handled every event. */
export interface OffsetStore {
  /** The last offset saved, or `undefined` to start at the beginning. */
  load(): Promise<Position | undefined>;
  /** A consumer makes one call at a time, and tries again if it fails. */
  save(offset: Position): Promise<void>;
}

/**
 * Keeps an offset for the life of this process, starting after `offset` if one is given.
 *
 * @example
 * ```ts
 * import { consumeFeed, memoryOffsets } from "contrail-es/client";
 *
 * consumeFeed({ url: "https://example.com/api/events", offsets: memoryOffsets(), onEvent: console.log });
 * ```
 */
export function memoryOffsets(offset?: Position): OffsetStore {
  if (offset !== undefined) parsePosition(offset, "The offset");
  let saved = offset;
  return {
    load: async () => saved,
    async save(next) {
      saved = next;
    },
  };
}
