// `npm run mutate -- --mutate src/flash/keep.ts` takes one file. A second run tries only what has changed.
// LPC9ISP_TESTS_PER_MUTANT=40 is quicker, but shows some survivors that a later test would have killed.
export default {
  mutate: [
    "src/flash/**/*.ts",
    "src/files/keep-store.ts",
    "src/production/ledger/**/*.ts",
    // They guard and prove nothing.
    "!src/flash/{wording,changes,risks,loader-maker,rebuild,open-session}.ts",
    // No one version of Node runs both of its drivers.
    "!src/production/ledger/drivers/sqlite-drivers.ts",
    ...(process.env.LPC9ISP_TEST_POSTGRES ? [] : ["!src/production/ledger/drivers/postgres*.ts"]),
  ],
  // Quick tests that run the source in their own process.
  testFiles: [
    "test/guards/**/*.test.js",
    "test/flash/{bridge,flash,guards,patch,readback,way-back-image}.test.js",
    "test/isp/page-slips.test.js",
    "test/production/ledger.test.js",
  ],
  plugins: ["./test/mutation/warm-runner.js", "./test/mutation/ignore-prose.js"],
  testRunner: "warm",
  ignorers: ["prose"],
  ignoreStatic: true,
  buildCommand:
    "esbuild src/**/*.ts test/support/*.ts --outbase=. --outdir=. --format=esm --target=node20 --log-level=error",
  // Stryker would read tsconfig.json through TypeScript's API, which version 7 does not have.
  tsconfigFile: "none",
  disableTypeChecks: false,
  ignorePatterns: ["/dist", "/docs", "/reports", "*.d.ts"],
  cleanTempDir: "always",
  timeoutMS: 2500,
  incremental: true,
  incrementalFile: "reports/mutation.json",
  reporters: ["clear-text", "progress", "html"],
  clearTextReporter: { reportTests: false, reportMutants: false },
  htmlReporter: { fileName: "reports/mutation.html" },
};
