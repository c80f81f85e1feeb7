import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { Random } from "../../../faults/random.js";

export const FAULTS = ["error before", "error after", "reset after", "hang before", "hang after"];
// Longer than an attempt may take, so that a charge can arrive after its own refund.
const HANG_MS = 2_500;

/** A flaky payment service on loopback. It acts once for each key, and refuses a key that has been refunded. */
export async function startPaymentService(seed: string) {
  /** Every request to charge, as `{ order, key, attempt }`. */
  const requests = [];
  /** The money that is held now, by key. */
  const charges = new Map();
  const refunded = new Set();
  const faults = new Set();
  const [arrivals, pending, counts] = [new EventEmitter().setMaxListeners(0), new Set(), new Map()];

  function charge({ order, key, cents }) {
    if (refunded.has(key)) return [402, { reason: "refunded" }];
    if (new Random(`${seed} card ${order}`).between(1, 10) === 1) return [402, { reason: "declined" }];
    charges.set(key, { order, cents, receipt: `receipt ${key}` });
    return [200, charges.get(key)];
  }

  function refund({ chargeKey }) {
    refunded.add(chargeKey);
    charges.delete(chargeKey);
    return [200, {}];
  }

  async function serve(request, response) {
    // Its sender may have been killed half-way.
    const body = await json(request).catch(() => undefined);
    if (!body) return;
    const name = `${request.url} ${body.order}`;
    counts.set(name, (counts.get(name) ?? 0) + 1);
    // The nth request for an order meets the same fault in every run with this seed.
    const random = new Random(`${seed} ${name} ${counts.get(name)}`);
    const fault = random.between(1, 10) <= 4 ? random.pick(FAULTS) : "none";
    faults.add(fault);
    const isCharge = request.url === "/charges";
    if (isCharge) {
      requests.push(body);
      arrivals.emit(body.order);
    }
    await sleep(fault === "hang before" ? HANG_MS : random.between(0, 100));
    if (fault === "error before") return response.writeHead(503).end("{}");
    const [status, answer] = isCharge ? charge(body) : refund(body);
    await sleep(fault === "hang after" ? HANG_MS : random.between(0, 100));
    if (fault === "reset after") return response.destroy();
    response.writeHead(fault === "error after" ? 500 : status).end(JSON.stringify(answer));
  }

  const server = createServer((request, response) => {
    const served = serve(request, response).then(() => pending.delete(served));
    pending.add(served);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    charges,
    faults,
    /** Resolves at the next request to charge for an order. */
    nextCharge: (order) => once(arrivals, order),
    /** Resolves once the requests that hang have had their effect. */
    drain: () => Promise.all(pending),
  };
}
