/// <reference lib="esnext.disposable" preserve="true" />
export {
  type BusUnderTest,
  busConformance,
  type ExpectedEvent,
  type Given,
  type GivenEvent,
  type GivenOptions,
  given,
  type LogUnderTest,
  logConformance,
  type NatsFixtureOptions,
  type NatsFixtures,
  natsFixtures,
  type Scenario,
  type ViewStorageUnderTest,
  viewStorageConformance,
} from "@contrail-es/testing";
