export { type BusUnderTest, busConformance } from "./conformance/bus/bus-conformance.js";
export { type LogUnderTest, logConformance } from "./conformance/log/log-conformance.js";
export { type ViewStorageUnderTest, viewStorageConformance } from "./conformance/views/view-storage-conformance.js";
export {
  type FixtureConnectOptions,
  type NatsFixture,
  type NatsFixtureDefinitions,
  type NatsFixtureOptions,
  type NatsFixtures,
  natsFixtures,
} from "./fixture/nats-fixtures.js";
export { type Given, type GivenEvent, type GivenOptions, given } from "./given-when-then/given.js";
export type { ExpectedEvent, Scenario } from "./given-when-then/scenario.js";
export { type ManualClock, manualClock } from "./manual-clock.js";
