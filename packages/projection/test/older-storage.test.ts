import { expect, test } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { eventually } from "../../subscription/test/fixtures.js";
import { added, documentsOf, trail, viewsBucket, write } from "./fixtures.js";

test("an idle view notices a bucket that was purged, wholly or of its documents, or deleted", async () => {
  async function lose(how) {
    const namespace = newNamespace();
    const [app, bucket] = [await openApp({ namespace }), await viewsBucket(namespace)];
    const view = await app.project(trail(), { partitions: 2 });
    await view.waitFor((await write(app, [added(["a", "b"], 1), added("a", 2)])).after);
    await how(bucket, `contrail-views-${namespace}`);
    return view;
  }
  const only = (part) => (bucket, name) =>
    bucket.streams.purge(`KV_${name}`, { filter: `$KV.${name}.*.*.*.${part}.>` });
  const losses = [(bucket) => bucket.delete(), (bucket) => bucket.purge(), only("document"), only("checkpoint")];
  const [deleted, ...purged] = await Promise.all(losses.map(lose));

  for (const view of purged) {
    await eventually(async () => expect(await view.status()).toMatchObject({ state: "running", lag: 0 }));
    await eventually(async () => expect(await documentsOf(view)).toEqual({ a: [1, 2], b: [1] }));
  }
  const lastError = { message: expect.stringMatching(/was deleted/) };
  await eventually(async () => expect(await deleted.status()).toMatchObject({ state: "blocked", lastError }));
});
