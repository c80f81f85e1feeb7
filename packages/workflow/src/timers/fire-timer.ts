import type { InstanceRunner } from "../instances/instance-runner.js";
import { nextTimer } from "../instances/step.js";

/**
 * Fires an instance's earliest timer, if it was due at `now`. The scheduler wakes the instance again for the next.
 * Commands that a crash left unsent go first, since their rejection may cancel the timer.
 */
export async function fireDueTimer(runner: InstanceRunner, now: number): Promise<void> {
  await runner.sendCommands();
  const timer = nextTimer(runner.instance.step);
  if (timer && timer.at <= now) await runner.handleTimer(timer.name);
}
