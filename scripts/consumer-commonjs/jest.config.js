const presets = [["@babel/preset-env", { targets: { node: "current" } }], "@babel/preset-typescript"];

// The usual three setups. None of them has a setting for Contrail.
module.exports = {
  testTimeout: 60_000,
  projects: [
    { displayName: "plain", testMatch: ["**/*.test.js"] },
    { displayName: "ts-jest", testMatch: ["**/*.test.ts"], preset: "ts-jest" },
    {
      displayName: "babel-jest",
      testMatch: ["**/*.test.ts"],
      transform: { "\\.ts$": ["babel-jest", { presets }] },
    },
  ],
};
