import { hashOf } from "@contrail-es/runtime";

/** The partition of an aggregate's id or a document's key. */
export function partitionOf(key: string, partitions: number): number {
  return partitions === 1 ? 0 : hashOf(key) % partitions;
}

/**
 * Who should run each partition, given who runs it now. Shares differ by at most one, and as little as possible
 * moves. All who see the same holders and members come to the same answer.
 */
export function assign(holders: readonly (string | undefined)[], members: readonly string[]): (string | undefined)[] {
  const held = (member: string): number => holders.filter((holder) => holder === member).length;
  const ranked = members.toSorted((a, b) => held(b) - held(a) || (a < b ? -1 : 1));
  const share = Math.floor(holders.length / members.length);
  const room = new Map(
    ranked.map((member, rank) => [member, share + (rank < holders.length % members.length ? 1 : 0)]),
  );
  const take = (member: string | undefined): string | undefined => {
    const left = member === undefined ? 0 : (room.get(member) ?? 0);
    if (member === undefined || left === 0) return undefined;
    room.set(member, left - 1);
    return member;
  };
  return holders.map(take).map((kept) => kept ?? take(ranked.find((member) => room.get(member))));
}
