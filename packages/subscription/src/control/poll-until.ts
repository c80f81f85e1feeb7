import { ContrailError, retry, type Wait } from "@contrail-es/runtime";

/** Asks again and again until `check` holds or the app closes. Throws `TIMEOUT` with the message `late` if it does not in time. */
export async function pollUntil(
  wait: Wait,
  closing: AbortSignal,
  late: string,
  check: () => Promise<boolean>,
): Promise<void> {
  const timeout = new ContrailError("TIMEOUT", late);
  const ask = async (): Promise<void> => {
    if (await check()) return;
    closing.throwIfAborted();
    throw timeout;
  };
  await retry(ask, { firstDelayMs: 2, maxDelayMs: 50, when: (error) => error === timeout }, wait);
}
