export { type BusUnderTest, busConformance } from "./conformance/bus-conformance.js";
export { type LogUnderTest, logConformance } from "./conformance/log-conformance.js";
export { type ViewStorageUnderTest, viewStorageConformance } from "./conformance/view-storage-conformance.js";
export {
  type FixtureConnectOptions,
  type NatsFixture,
  type NatsFixtureDefinitions,
  type NatsFixtureOptions,
  type NatsFixtures,
  natsFixtures,
} from "./fixture/nats-fixtures.js";
export { type Given, type GivenEvent, type GivenOptions, given } from "./given.js";
export { type ManualClock, manualClock } from "./manual-clock.js";
export type { ExpectedEvent, Scenario } from "./scenario.js";
