import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";

const TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** A file of the page. */
export interface Asset {
  readonly type: string;
  readonly body: Buffer;
}

/** The page's files by path, read once so that no request names a file. Its scripts exist only in a build. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const folder = new URL("./page/", import.meta.url);
  const assets = new Map<string, Asset>();
  for (const name of await readdir(folder)) {
    const type = TYPES[extname(name)];
    if (type)
      assets.set(name === "index.html" ? "/" : `/${name}`, { type, body: await readFile(new URL(name, folder)) });
  }
  return assets;
}
