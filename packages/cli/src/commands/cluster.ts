import type { Command } from "commander";
import type { CommandRun } from "../run.js";

/** `contrail cluster` */
export function addCluster(program: Command, run: CommandRun): void {
  program
    .command("cluster")
    .description("list the live nodes, and the leader of each election")
    .action(async () => {
      const { cluster } = (await run.open()).app;
      const [members, leaders] = await Promise.all([cluster.members(run.wait), cluster.leaders(run.wait)]);
      if (run.json) return run.out.json({ members, leaders });
      const nodes = members.map((one) => [one.nodeId, one.owner, [...one.aggregates, ...one.actors].join(", ")]);
      await run.out.table(["NODE", "OWNER", "HOSTS"], nodes, "No nodes.");
      await run.out.lines([""]);
      const terms = leaders.map(({ name, owner, token }) => [name, owner, String(token)]);
      await run.out.table(["ELECTION", "LEADER", "TOKEN"], terms, "No leaders.");
    });
}
