import { onTestFinished } from "vitest";
import { launchBrowser } from "../../cli/test/console/browser.js";
import { bundleClient } from "./bundle.js";

const PAGE = `<!doctype html><script type="module">
// What a page over plain HTTP lacks, and what Safari lacks.
delete Crypto.prototype.randomUUID;
delete ReadableStream.prototype[Symbol.asyncIterator];
window.contrail = await import("/client.js");
window.client = contrail.createClient({ url: "/api", headers: { user: location.hash.slice(1) }, fetch });
window.show = async (id) => {
  const output = document.body.appendChild(Object.assign(document.createElement("p"), { id }));
  const onStatus = (status) => (output.className = status);
  for await (const { documents } of client.live("course", { id }, { onStatus })) output.append(documents[0]?.value.free ?? "-");
};
</script>`;

/** The files of a web site that uses the client, by path. On its page, `show(id)` writes out each page of a course. */
export async function siteFiles() {
  const { code } = await bundleClient();
  return { "/": { type: "text/html", text: PAGE }, "/client.js": { type: "text/javascript", text: code } };
}

/** Starts Chromium. Its pages share one profile, and so the six connections that HTTP/1.1 allows it to a host. */
export async function openBrowser(url) {
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const context = await browser.newContext();
  const errors = [];
  context.on("weberror", (error) => errors.push(error.error()));
  async function pageOf(user) {
    const page = await context.newPage();
    await page.goto(`${url}/#${user}`);
    await page.waitForFunction("window.show");
    return page;
  }
  return { pageOf, errors };
}
