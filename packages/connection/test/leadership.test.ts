import { expect, test } from "vitest";
import { LeaderLag } from "../src/freshness/leader-lag.js";
import { isFromLeader } from "../src/freshness/leadership.js";

const replicas = ["b", "c"].map((name) => ({ name, active: 1e6 }));
const infoAt = (last_seq, leader_since) => ({
  config: { num_replicas: 3 },
  state: { last_seq },
  cluster: { leader: "a", leader_since, replicas },
});

test("a server that has won an election does not speak for the stream until it has applied its log", () => {
  expect(isFromLeader(infoAt(5, undefined))).toBe(false);
  expect(isFromLeader(infoAt(5, "noon"))).toBe(true);
});

test.each([
  ["is set back if its leader stays short of one sequence", infoAt(9, "noon"), false],
  ["gets time again if it reached that sequence meanwhile", infoAt(19, "noon"), true],
  ["gets time again under a new leader", infoAt(9, "night"), true],
])("a stream that is behind twice, seconds apart, %s", (_, later, mayCatchUp) => {
  const lag = new LeaderLag();
  expect(lag.mayCatchUp(infoAt(9, "noon"), 10, 0)).toBe(true);
  expect(lag.mayCatchUp(later, 20, 5_000)).toBe(mayCatchUp);
});
