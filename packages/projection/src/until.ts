import { ContrailError, retry, type Wait } from "@contrail-es/event";

/** Asks again and again until `check` holds. Throws `TIMEOUT` with the message `late` if it does not in time. */
export async function until(wait: Wait, late: string, check: () => Promise<boolean>): Promise<void> {
  const timeout = new ContrailError("TIMEOUT", late);
  const ask = async (): Promise<void> => {
    if (!(await check())) throw timeout;
  };
  await retry(ask, { firstDelayMs: 2, maxDelayMs: 50, when: (error) => error === timeout }, wait);
}
