import { fileURLToPath } from "node:url";
import { build } from "esbuild";

/** Bundles these exports of `contrail-es/client` as a web project would. An import of Node's fails the build. */
export async function bundleClient(names = "*") {
  const root = fileURLToPath(new URL("../../..", import.meta.url));
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export ${names} from "./src/client.ts";`, resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    minify: true,
    format: "esm",
    platform: "browser",
    metafile: true,
    write: false,
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}
