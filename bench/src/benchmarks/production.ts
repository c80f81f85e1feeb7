import { type Benchmark, PRODUCTION_SERVERS } from "../benchmark.js";
import { TRANSFER } from "./costs.js";
import { LOAD } from "./loads.js";
import { backlogOf, CATCH_UP, LIVE, REBUILD } from "./reads.js";
import { aggregateIdFor, appenders, commands } from "./writes.js";

const emmettReads = () => import("../emmett/reads.js");

const ROWS: readonly Pick<Benchmark, "id" | "title" | "contenders">[] = [
  { id: "append", title: "Append, 64 writers", contenders: appenders(64) },
  { id: "append-512", title: "Append, 512 writers", contenders: appenders(512) },
  { id: "lone", title: "Append, one writer", contenders: appenders(1) },
  {
    id: "commands",
    title: "Commands over 1,000 aggregates, 64 callers",
    contenders: commands(64, (caller, turn) => aggregateIdFor(64, caller, turn)),
  },
  { id: "hot", title: "One hot aggregate, 256 callers", contenders: commands(256, () => "hot") },
  { id: "transaction", title: "Transaction over two aggregates, 64 callers", contenders: TRANSFER },
  LOAD,
  CATCH_UP,
  {
    ...LIVE,
    contenders: { ...LIVE.contenders, emmett: async (environment) => (await emmettReads()).live(environment) },
  },
  {
    ...REBUILD,
    contenders: {
      ...REBUILD.contenders,
      emmett: async (environment) => (await emmettReads()).rebuild(environment, backlogOf(environment), 1_000),
    },
  },
];

export const PRODUCTION: readonly Benchmark[] = ROWS.map((row) => ({
  ...row,
  ...PRODUCTION_SERVERS,
  id: `production-${row.id}`,
}));
