/** From the bottom up. A package may import from its own layer and from those before it. */
const layers: readonly { name: string; nats: boolean; packages: readonly string[] }[] = [
  { name: "vocabulary", nats: false, packages: ["runtime", "event", "store", "leases"] },
  { name: "domain logic", nats: false, packages: ["aggregate", "subscription", "projection", "actor", "workflow"] },
  {
    name: "I/O",
    nats: true,
    packages: [
      "store-jetstream",
      "kv-snapshots",
      "kv-views",
      "postgres-views",
      "bus",
      "cluster",
      "connection",
      "server",
    ],
  },
  { name: "wiring", nats: true, packages: ["app"] },
  { name: "edge", nats: true, packages: ["http"] },
  { name: "tools", nats: true, packages: ["cli", "testing"] },
];

/** Where a package stands, and whether it may import a NATS client. */
export interface Layer {
  readonly name: string;
  readonly height: number;
  readonly nats: boolean;
}

/** The layer of the package in `packages/<folder>`, if it has one. */
export function layerOf(folder: string): Layer | undefined {
  const height = layers.findIndex(({ packages }) => packages.includes(folder));
  const layer = layers[height];
  return layer && { name: layer.name, height, nats: layer.nats };
}
