import type { Key, KeyValue } from "@contrail-es/event";
import type { Claim } from "@contrail-es/leases";
import type { Wait } from "@contrail-es/runtime";
import { reportKey, stuckKey } from "../registry/keys.js";
import { decodeReport, type Registration, type Report } from "../registry/records.js";
import { Reporter } from "./reporter.js";

/** The reports of partitions, by which any process can tell how they are doing. */
export class ReportStore {
  /** This process's reports that the bucket refused, as a full one does, by the JSON of their keys. */
  readonly #unstored = new Map<string, Report>();

  constructor(private readonly bucket: KeyValue) {}

  /** A partition's latest report. */
  async read(name: string, build: string, partition: number, wait: Wait): Promise<Report | undefined> {
    const key = reportKey(name, build, partition);
    return this.#unstored.get(JSON.stringify(key)) ?? this.#readStored(key, name, wait);
  }

  /** Whether any process has begun to run this partition of this build. */
  async hasBegun(name: string, build: string, partition: number, wait: Wait): Promise<boolean> {
    return (await this.bucket.get(reportKey(name, build, partition), wait)) !== undefined;
  }

  /** The report of a partition's stuck calls, which outlives a reset. */
  readStuck(name: string, partition: number, wait: Wait): Promise<Report | undefined> {
    return this.#readStored(stuckKey(name, partition), name, wait);
  }

  /** Takes over a partition's report, for as long as `claim` is held. */
  async openReporter(
    name: string,
    { build, start }: Registration,
    { partition, claim, reportsProgress }: { partition: number; claim: Claim; reportsProgress: boolean },
    wait: Wait,
  ): Promise<Reporter> {
    const key = reportKey(name, build, partition);
    const earlier = await this.#readStored(key, name, wait);
    const onUnstored = (unstored: Report | undefined): void => {
      if (unstored) this.#unstored.set(JSON.stringify(key), unstored);
      else this.#unstored.delete(JSON.stringify(key));
    };
    const report = earlier ?? { position: start.position, blocked: false };
    const reporter = new Reporter({ bucket: this.bucket, key, onUnstored }, report, reportsProgress, () => claim.held);
    // A reset waits for this first report, as the sign that the partition has moved on to the new build.
    if (!earlier) await reporter.flush();
    return reporter;
  }

  /** Gives the writer of the report that `readStuck` reads. */
  stuckReporter(name: string, { start }: Registration, partition: number, claim: Claim): Reporter {
    const destination = { bucket: this.bucket, key: stuckKey(name, partition), onUnstored() {} };
    const report = { position: start.position, blocked: false, token: claim.token };
    return new Reporter(destination, report, false, () => claim.held);
  }

  async #readStored(key: Key, name: string, wait: Wait): Promise<Report | undefined> {
    const entry = await this.bucket.get(key, wait);
    return entry && decodeReport(entry.value, name);
  }
}
