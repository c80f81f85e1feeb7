import type { ClusterMap } from "../wire.js";
import { keepDrawn } from "./api.js";
import { h, setChildren } from "./dom.js";
import { card, cells, colour, notice, table } from "./parts.js";
import type { ScreenContext } from "./screen.js";

function nodesOf({ nodes }: ClusterMap): HTMLElement {
  if (nodes.length === 0) return notice("No nodes", "A process becomes one by calling app.cluster.join.");
  const lines = nodes.map(({ nodeId, owner, hosts }, index) =>
    cells(h("bdi", `tag ${colour(index)}`, nodeId), h("span", "dim mono", owner), hosts.join(", ")),
  );
  return table("nodes", ["Node", "Process", "Hosts"], h("tbody", {}, ...lines));
}

function shardsOf({ nodes }: ClusterMap, { kind, name, owners }: ClusterMap["hosted"][number]): HTMLElement {
  const squares = owners.map((owner, shard) =>
    h("i", { class: colour(owner), title: `Shard ${shard}: ${nodes[owner]?.nodeId}` }),
  );
  const shares = nodes.map(({ nodeId }, index) => {
    const share = owners.filter((owner) => owner === index).length;
    return share > 0 && h("li", {}, h("bdi", `tag ${colour(index)}`, nodeId), ` ${share}`);
  });
  return card(
    h("span", {}, name, " ", h("span", "dim", `${kind} shards`)),
    h("div", { class: "shards", "aria-hidden": "true" }, ...squares),
    h("ul", "shares", ...shares),
  );
}

function leadersOf({ leaders }: ClusterMap): HTMLElement {
  if (leaders.length === 0) return notice("No leaders", "A process stands for election with app.cluster.elect.");
  const lines = leaders.map(({ name, owner, token }) =>
    cells(h("b", {}, name), h("span", "dim mono", owner), `${token}`),
  );
  return table("nodes", ["Election", "Process", "Token"], h("tbody", {}, ...lines));
}

/** The nodes, which of them owns each shard, and who leads. */
export function cluster({ query, signal }: ScreenContext): HTMLElement[] {
  const box = h("div", "stack");
  const draw = (map: ClusterMap): void =>
    setChildren(
      box,
      card("Nodes", nodesOf(map)),
      map.hosted.length > 0 && h("div", "maps", ...map.hosted.map((hosted) => shardsOf(map, hosted))),
      card("Leaders", leadersOf(map)),
    );
  void keepDrawn(box, { path: "cluster", query, signal, everyMs: 2_000, draw });
  return [box];
}
