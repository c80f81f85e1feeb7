import {
  type FollowTable,
  type Key,
  type KeyValue,
  type ViewName,
  type ViewStorage,
  type ViewTable,
  withFollow,
} from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import { memoryKeyValue } from "@contrail-es/store";
import { ENVELOPE_BYTES } from "./document-format.js";
import { followBuild } from "./follow.js";
import { kvTable } from "./table.js";

/**
 * Views in one bucket. Their checkpoints lie beside their documents, so that whatever wipes the documents wipes the
 * checkpoints too, and the view is built again.
 */
export function kvViews(bucket: KeyValue): ViewStorage {
  return viewsIn(() => bucket, { kind: "kv", shared: true, maxValueBytes: bucket.maxValueBytes });
}

/**
 * Keeps views in this process's memory. Each process builds its own copy, from the beginning, when it starts.
 *
 * @example
 * ```ts
 * import { type App, memoryViews, type ProjectionDefinition } from "contrail-es";
 *
 * declare const app: App;
 * declare const Balances: ProjectionDefinition<number>;
 *
 * const balances = await app.project(Balances, { storage: memoryViews() });
 * console.log(await balances.get("alice"));
 * ```
 */
export function memoryViews(): ViewStorage {
  const buckets = new Map<string, KeyValue>();
  const bucketOf = (namespace: string): KeyValue =>
    buckets.get(namespace) ?? (buckets.set(namespace, memoryKeyValue()).get(namespace) as KeyValue);
  return viewsIn(bucketOf, { kind: "memory", shared: false, maxValueBytes: memoryKeyValue().maxValueBytes });
}

/** One build of a view in a bucket, for tools. Unlike `open`, it writes nothing. */
export function readKvBuild(
  bucket: KeyValue,
  view: ViewName,
  build: string,
): Pick<ViewTable, "read"> & { readonly follow: FollowTable } {
  const prefix = [...viewKey(view), build];
  return { read: kvTable(bucket, prefix).read, follow: (wait) => followBuild(bucket, prefix, wait) };
}

function viewKey({ name, version }: ViewName): Key {
  return [name, String(version)];
}

function viewsIn(
  bucketOf: (namespace: string) => KeyValue,
  { kind, shared, maxValueBytes }: { kind: string; shared: boolean; maxValueBytes: number },
): ViewStorage {
  // A bucket cannot list the builds of a view without listing all their documents, so each build registers here.
  const buildsKey = (view: ViewName): Key => [...viewKey(view), "builds"];

  return {
    kind,
    shared,
    transactional: false,
    maxDocumentBytes: maxValueBytes - ENVELOPE_BYTES,

    async open(view, build, wait) {
      const bucket = bucketOf(view.namespace);
      const prefix = [...viewKey(view), build];
      const table = kvTable(bucket, prefix);
      const registerBuild = (wait: Wait): Promise<unknown> => bucket.update([...buildsKey(view), build], "{}", 0, wait);
      await registerBuild(wait);
      const registered: ViewTable = {
        ...table,
        async commit(batch, wait) {
          // The build may be starting over after a wipe, which removed its registration too.
          if (batch.revision === 0) await registerBuild(wait);
          const written = await table.commit(batch, wait);
          // A build that was dropped meanwhile has just got documents again, which the next drop must find.
          if (!written) await registerBuild(wait);
          return written;
        },
      };
      return withFollow(registered, (wait) => followBuild(bucket, prefix, wait));
    },

    async drop(view, keep, wait) {
      const bucket = bucketOf(view.namespace);
      for (const key of await bucket.keys(buildsKey(view), wait)) {
        const build = key.at(-1) as string;
        if (build === keep) continue;
        await bucket.clear([...viewKey(view), build], wait);
        await bucket.remove(key, Number.MAX_SAFE_INTEGER, wait);
      }
    },
  };
}
