import { chromium } from "playwright-core";
import { PROGRAMS } from "../../../../test/support/programs.js";

/** Starts the machine's own Chromium. A file that calls this says `needs("chromium")` at its top. */
export function launchBrowser() {
  const executablePath = PROGRAMS.chromium.find();
  if (!executablePath) throw new Error(`This test needs a browser: ${PROGRAMS.chromium.advice}.`);
  const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  return chromium.launch({ executablePath, args: ["--disable-gpu", ...quiet] });
}
