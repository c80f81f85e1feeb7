import { once } from "node:events";
import { causedBy, currentCause } from "@contrail-es/event";
import type { Claim, Leases } from "@contrail-es/leases";
import {
  ContrailError,
  checkOptions,
  type Logger,
  messageOf,
  Notifier,
  Pauses,
  type StepTimeout,
  sharedController,
  WAIT_OPTIONS,
  type Wait,
  type WaitOptions,
  type Watchdog,
  waitFrom,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";
import type { Election, Leadership } from "./cluster.js";

/** An election is a claim on a lease, named by this prefix and the election's name. */
export const ELECTION_PREFIX = "election/";

const BACKOFF = { firstDelayMs: 200, maxDelayMs: 5_000 };

/** What a candidate works with. */
export interface ElectionSettings {
  readonly name: string;
  readonly lead: (leadership: Leadership) => unknown;
  readonly leases: Leases;
  readonly logger: Logger;
  readonly watchdog: Watchdog;
  readonly timeoutMs: number;
  onStopped(election: Election): void;
}

/** Stands for election until it is stopped. Resolves after the first try, so a lone candidate already leads. */
export async function runElection(settings: ElectionSettings, wait: StepTimeout): Promise<Election> {
  const { name, lead, leases, logger, watchdog, timeoutMs } = settings;
  const claimName = ELECTION_PREFIX + name;
  // A process keeps a lease only while it announces a role. The role is unique, since one process may stand twice.
  const role = `${claimName}/${crypto.randomUUID()}`;
  const stopping = sharedController();
  const changed = new Notifier();
  let term: { readonly claim: Claim; readonly signal: AbortSignal } | undefined;

  /** `lead` may run for the whole term, so it counts as stuck only from the term's end. */
  async function runLead({ token, signal }: Leadership): Promise<void> {
    const returned = withoutContext(async () => causedBy({ handler: role }, () => lead({ token, signal })));
    const describe = (): string => `The leader of ${name}, whose term has ended,`;
    const watch = (): void => watchdog.watch(returned, { kind: "election", name, describe });
    if (signal.aborted) watch();
    else signal.addEventListener("abort", watch);
    await returned.finally(() => signal.removeEventListener("abort", watch));
  }

  /** Leads until the term ends and `lead` has returned. Gives whether `lead` failed. */
  async function leadTerm(claim: Claim): Promise<boolean> {
    const ended = sharedController();
    const { signal } = ended;
    const sources = [claim.signal, stopping.signal];
    const end = (): void => withoutContext(() => ended.abort(sources.find((source) => source.aborted)?.reason));
    for (const source of sources) source.addEventListener("abort", end);
    term = { claim, signal };
    try {
      if (claim.held && !stopping.signal.aborted) {
        await runLead({ token: claim.token, signal });
        if (!signal.aborted) await once(signal, "abort");
      }
      return false;
    } catch (error) {
      if (signal.aborted) return false;
      logger.error(`The leader of ${name} failed, and steps down: ${messageOf(error)}`, { election: name, error });
      return true;
    } finally {
      end();
      term = undefined;
      for (const source of sources) source.removeEventListener("abort", end);
      await claim.release();
    }
  }

  async function campaign(first: Claim | undefined): Promise<void> {
    const pauses = new Pauses(BACKOFF);
    for (let claim = first; ; claim = await leases.claim(claimName)) {
      const failed = claim !== undefined && (await leadTerm(claim));
      if (claim && !failed) pauses.reset();
      if (leases.ended && !stopping.signal.aborted)
        logger.error(`The election ${name} has stopped. ${leases.ended.message}`);
      if (stopping.signal.aborted || leases.ended) return;
      if (failed) await pauses.unlessStopped(stopping.signal);
      else await changed.next(stopping.signal).catch(() => {});
      if (stopping.signal.aborted) return;
    }
  }

  const withdraw = (deadline: Wait): Promise<void> => leases.announce(role, undefined, deadline).catch(() => {});
  await leases.announce(role, {}, wait).catch(async (error: unknown) => {
    await withdraw({ timeoutMs: 1 });
    throw error;
  });
  const unwatch = leases.onChange(() => changed.notify());
  const done = campaign(await leases.claim(claimName)).finally(unwatch);

  async function stop(options: WaitOptions = {}): Promise<void> {
    checkOptions("stop", options, WAIT_OPTIONS);
    const deadline = waitFrom(options, timeoutMs);
    stopping.abort(new ContrailError("CLOSED", `This process has stopped standing for ${name}.`));
    settings.onStopped(election);
    const gone = Promise.all([done, withdraw(deadline)]);
    // If `lead` itself calls `stop`, waiting for `lead` to return would deadlock.
    if (currentCause()?.handler === role) return;
    await withTimeout(
      gone,
      deadline,
      () => new ContrailError("TIMEOUT", `The leader of ${name} has not returned, though its signal has aborted.`),
    );
  }

  const election: Election = {
    get leading() {
      return term ? term.claim.held && !term.signal.aborted : false;
    },
    stop,
    [Symbol.asyncDispose]: () => stop(),
  };
  return election;
}
