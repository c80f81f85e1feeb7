packages:
  - packages/*
  - examples/*
  - bench

# `npx -y pnpm@10 <script>` then works on a fresh clone, with any pnpm 10.
verifyDepsBeforeRun: install
managePackageManagerVersions: false

ignoredBuiltDependencies:
  - cpu-features
  - esbuild
  - protobufjs
  - ssh2
