import { CHARGE_ATTEMPTS } from "./domain.mjs";

/**
 * All that is wrong with a finished checkout, as text. `order` has what was planned, the order's `events`, the instance's
 * `result`, and what `cancel` answered.
 */
export function problemsOf(order, service): string[] {
  const { id, cents, events, result, cancelled, mustNotShip } = order;
  const { heard, chargeKey } = result.state;
  const requests = service.requests.filter((request) => request.order === id);
  const keys = new Set(requests.map(({ key }) => key));
  const held = [...service.charges.values()].filter((charge) => charge.order === id);
  const history = events.map(({ type }) => type).join(" ");
  const isPaid = history === "Placed Reserved Paid";
  const count = (pattern) => heard.filter((what) => pattern.test(what)).length;
  const rules = {
    "is neither paid nor released, once": !isPaid && history !== "Placed Reserved Released",
    "was charged under several keys": keys.size > 1,
    "was charged under a key that is not its call's id": keys.size === 1 && !keys.has(chargeKey),
    "has had too many attempts": requests.some(({ attempt }) => attempt > CHARGE_ATTEMPTS),
    "is paid without its one charge":
      isPaid && (held.length !== 1 || held[0].cents !== cents || held[0].receipt !== events[2].data.receipt),
    "is released but stays charged": !isPaid && held.length > 0,
    "is cancelled but stays charged": (cancelled || mustNotShip) && held.length > 0,
    "has another status than cancel gave": result.status !== (cancelled ? "cancelled" : "ended"),
    "did not run onCancel once for each cancellation": count(/^cancelled/) !== (cancelled ? 1 : 0),
    "did not hear one outcome of its charge": count(/^(charged|failure)/) !== 1,
    "heard of its refund twice": count(/^refunded/) > 1,
    "has a timer left": Object.keys(result.timers).length > 0,
  };
  return Object.entries(rules).flatMap(([problem, applies]) => (applies ? [`${id} ${problem}`] : []));
}
