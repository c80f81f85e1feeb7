import { range, worker } from "./fixtures.js";

export const IDS = range(40).map((n) => `id-${n}`);

/** Counters that load in `onStart` and save in `onStop`, and that note every id which is ever alive twice. */
export function savers(beforeSave = (_id: string): unknown => undefined) {
  const [saved, live, twice] = [new Map<string, number>(), new Set<string>(), [] as string[]];
  const Saver = worker(
    async ({ state }, work) => {
      if (typeof work === "function") await work();
      return ++state.total;
    },
    {
      onStart({ id, state }) {
        if (live.has(id)) twice.push(id);
        live.add(id);
        state.total = saved.get(id) ?? 0;
      },
      async onStop({ id, state }) {
        await beforeSave(id);
        saved.set(id, state.total);
        live.delete(id);
      },
    },
  );
  const addToAll = (actors) => Promise.all(IDS.map((id) => actors.ask(id, "work")));
  return { Saver, twice, addToAll };
}
