// The work that every contender's workflow does.
import { z } from "zod";

export const STAGES = ["reserve", "charge", "ship"] as const;
export const Request = z.object({ order: z.string(), cents: z.number() });
export const Receipt = z.object({ receipt: z.string() });
export const CENTS = 1_999;

/** A service that answers at once, so that only the cost of the workflow engine is measured. */
export class Service {
  calls = 0;

  async call(stage: string, { order }: z.infer<typeof Request>): Promise<z.infer<typeof Receipt>> {
    this.calls++;
    return { receipt: `${stage}-${order}` };
  }
}

/** What a workflow must end with. */
export function receiptsFor(order: string): string[] {
  return STAGES.map((stage) => `${stage}-${order}`);
}
