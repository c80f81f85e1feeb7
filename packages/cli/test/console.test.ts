import { expect, test, vi } from "vitest";
import { newNamespace, openApp } from "../../../test/support/apps.js";
import { note } from "../../store-jetstream/test/admin.js";
import { on, PATIENT, start } from "./contrail.js";

test("console serves the namespace on loopback until it is stopped, and a second one says that the port is taken", async () => {
  const namespace = newNamespace();
  await note(await openApp({ namespace }), "a", 1);
  const { seen, ended, stop } = start(["console", "--json", "--port", "0", "-n", namespace]);
  await vi.waitFor(() => expect(seen.stdout + seen.stderr).toContain("\n"), PATIENT);
  const url = new URL(JSON.parse(seen.stdout).console);
  expect(url.hostname).toBe("127.0.0.1");
  expect(await (await fetch(url)).text()).toContain("<html");

  const second = await on(namespace)("console", "--port", url.port);
  expect(second).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(url.port) });

  stop();
  expect(await ended).toMatchObject({ code: 0, stderr: "" });
  await expect(fetch(url)).rejects.toThrow();
});

test("console refuses a namespace that does not exist, and a port that is none", async () => {
  const run = on(newNamespace());
  expect(await run("console", "--port", "0")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no namespace"),
  });
  expect(await run("console", "--port", "70000")).toMatchObject({ code: 2, stdout: "" });
});
