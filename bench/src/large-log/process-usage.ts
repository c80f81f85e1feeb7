// What Linux has counted for a server: its first process together with that process's children.
import { readFileSync } from "node:fs";

/** A file of a process, which is empty if the process has just ended. */
function procFile(pid: number | string, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch (error) {
    if (["ENOENT", "ESRCH"].includes((error as NodeJS.ErrnoException).code ?? "")) return "";
    throw error;
  }
}

const field = (text: string, name: string): number =>
  Number(new RegExp(`^${name}:\\s*(\\d+)`, "m").exec(text)?.[1] ?? 0);

function total(pid: number, file: string, name: string): number {
  const children = procFile(pid, `task/${pid}/children`).split(" ").filter(Boolean);
  return [pid, ...children].reduce<number>((sum, each) => sum + field(procFile(each, file), name), 0);
}

/** The bytes that it has asked the system for, and those of them that were not in the page cache. */
export function bytesRead(pid: number): { asked: number; fromDisk: number } {
  return { asked: total(pid, "io", "rchar"), fromDisk: total(pid, "io", "read_bytes") };
}

const statusBytes = (pid: number, name: string): number => 1_024 * field(procFile(pid, "status"), name);

/** Resident memory. Pages that its processes share are counted once. */
export const residentBytes = (pid: number): number =>
  Math.max(statusBytes(pid, "VmRSS"), 1_024 * total(pid, "smaps_rollup", "Pss"));

/** The most since it started, for a server of one process. For one of many, this is what it holds now. */
export const peakResidentBytes = (pid: number): number => Math.max(statusBytes(pid, "VmHWM"), residentBytes(pid));
