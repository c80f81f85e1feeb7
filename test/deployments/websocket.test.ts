import { wsconnect } from "@nats-io/transport-node";
import { WebSocket } from "undici";
import { expect, onTestFinished, test } from "vitest";
import { useEveryFeature } from "../isolation/every-feature.js";
import { exercise } from "./exercise.js";
import { configured, freeAddress, temporaryFolder } from "./servers.js";

const SECRET = "a-secret-of-other-code";

test("every feature works on a websocket connection, and no other memory of the process is sent", async () => {
  const address = await freeAddress();
  const server = await configured(`jetstream { store_dir: STORE }\nwebsocket { listen: "${address}", no_tls: true }`);
  let [frames, leaks] = [0, 0];
  class Watched extends WebSocket {
    send(frame) {
      frames++;
      if (Buffer.from(frame).includes(SECRET)) leaks++;
      super.send(frame);
      // Small buffers share a pool, so this lies next to whatever is sent next.
      Buffer.from(SECRET);
    }
  }
  const wsFactory = async (url) => ({ socket: new Watched(url), encrypted: false });
  const connection = await wsconnect({ servers: `ws://${address}`, wsFactory });
  onTestFinished(() => connection.close());

  const access = { login: () => ({ connection }), env: () => ({ NATS_URL: server.url, CONTRAIL_NAMESPACE: "bank" }) };
  const { logged } = await useEveryFeature(access, "bank", await temporaryFolder());
  expect(logged.filter((line) => /NATS/.test(line))).toEqual([]);
  expect(await exercise({ connection }, 900_000)).toEqual([]);
  expect({ leaks, wasUsed: frames > 100 }).toEqual({ leaks: 0, wasUsed: true });
});
