import type { PreparedContender, Sample } from "./benchmark.js";

/** Tries each choice of settings once, after one trial to warm up, and runs with the fastest. */
export async function withFastestSettings<Choice extends object>(
  choices: readonly Choice[],
  run: (choice: Choice) => Promise<Sample>,
  trial: (choice: Choice) => Promise<Sample> = run,
): Promise<Pick<PreparedContender, "run" | "tuning">> {
  let best = { choice: choices[0] as Choice, perSecond: 0 };
  if (choices.length > 1) {
    await trial(best.choice);
    for (const choice of choices) {
      const { perSecond } = await trial(choice);
      if (perSecond > best.perSecond) best = { choice, perSecond };
    }
  }
  const tuning = Object.entries(best.choice).map(([name, value]) => `${name} ${value}`);
  return { tuning: tuning.join(", "), run: () => run(best.choice) };
}
