import type { Key, KeyValue } from "@contrail-es/event";
import type { Wait } from "@contrail-es/runtime";
import type { Commits } from "@contrail-es/store";
import {
  deadLettersKey,
  type PartitionAssignment,
  positionBefore,
  resolveStart,
  type VerifiedPosition,
} from "@contrail-es/subscription";
import type { StepProgress } from "../instances/step.js";
import { eventIdAt } from "./resume-from-history.js";

/** Knows where one partition would resume if its checkpoint were lost. Each step for an event records that place. */
export class ResumePoint {
  // Dead letters are lost with the checkpoints, so a workflow that resumes must go back to before the first of them.
  #beforeLetters: VerifiedPosition | undefined;
  #firstLetter: Key | undefined;

  constructor(
    private readonly name: string,
    private readonly assignment: Pick<PartitionAssignment, "registration" | "partition" | "reached">,
    private readonly bucket: KeyValue,
    private readonly commits: Commits,
  ) {}

  /** What a step records, or `undefined` if a place cannot be named because its commit cannot be read. */
  progress(): StepProgress | undefined {
    const { registration, partition, reached } = this.assignment;
    const { partitions } = registration;
    const [origin, start] = [eventIdAt(registration.origin ?? registration.start), eventIdAt(registration.start)];
    const after = eventIdAt(this.#beforeLetters ?? reached());
    if (origin === undefined || start === undefined || after === undefined) return undefined;
    const parked = this.#beforeLetters !== undefined || reached().position < (registration.lettersLostThrough ?? "");
    return {
      origin,
      ...(start !== origin && { start }),
      after,
      ...(parked && { parked }),
      ...(partitions > 1 && { partition, partitions }),
    };
  }

  beforePark(): void {
    this.#beforeLetters ??= this.assignment.reached();
  }

  /** Notices that the first dead letter was retried or discarded, so that a workflow that resumes does not go back for it. */
  async refresh(wait: Wait): Promise<void> {
    if (!this.#beforeLetters) return;
    if (this.#firstLetter && (await this.bucket.get(this.#firstLetter, wait))) return;
    await this.findFirstLetter(wait);
  }

  async findFirstLetter(wait: Wait): Promise<void> {
    const { registration, partition, reached } = this.assignment;
    const prefix = deadLettersKey(this.name, registration);
    const ids = (await this.bucket.keys(prefix, wait)).map((key) => key.at(-1) as string);
    const positionIn = (id: string): string => id.split(".")[0] as string;
    // Dead letters outlive a reset, even one onto another log. To go back before it would handle what it passed over.
    const first = ids
      .filter((id) => id.endsWith(`.${partition}`) && positionIn(id) > registration.start.position)
      .sort()[0];
    const parked = first === undefined ? undefined : positionIn(first);
    const isPassed = parked !== undefined && parked <= reached().position;
    this.#beforeLetters = isPassed
      ? await resolveStart(this.commits, { after: positionBefore(parked) }, wait)
      : undefined;
    this.#firstLetter = first === undefined ? undefined : [...prefix, first];
  }
}
