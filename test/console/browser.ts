import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

/** Starts the machine's own Chromium. Without one the tests fail: skipped, they would prove nothing unnoticed. */
export function launchBrowser() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  const executablePath = process.env.CHROMIUM_BIN || onPath;
  if (!executablePath) {
    throw new Error(
      "The console's tests need a browser. Install Chromium (on Debian: apt-get install chromium), or set CHROMIUM_BIN to the path of Chrome or Chromium.",
    );
  }
  const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
  return chromium.launch({ executablePath, args: ["--disable-gpu", ...quiet] });
}
