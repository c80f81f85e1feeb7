import { execFile, spawnSync } from "node:child_process";
import { mkdir, readFile, rename, truncate, writeFile } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { atExit } from "../packages/server/src/os/at-exit.js";

const IMAGE_BYTES = 2 ** 30;
const COPY_ATTEMPTS = 20;

async function command(program: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(program, args)).stdout.trim();
}

/**
 * An ext4 file system in an image file, mounted by loop. The image holds only what the kernel has written to the
 * device, so a copy of it lacks what is still in the page cache, as a disk does after a power cut.
 */
export class Disk {
  #cancelUnmountAtExit: (() => void) | undefined;

  private constructor(
    private readonly image: string,
    private readonly mountPoint: string,
  ) {}

  /** Makes a sparse image with an empty file system, and mounts it. */
  static async create(image: string, mountPoint: string): Promise<Disk> {
    await Promise.all([dirname(image), mountPoint].map((folder) => mkdir(folder, { recursive: true })));
    await writeFile(image, "");
    await truncate(image, IMAGE_BYTES);
    // Lazy initialisation would keep writing to the device in the background.
    await command("mkfs.ext4", "-q", "-b", "4096", "-E", "lazy_itable_init=0,lazy_journal_init=0", image);
    const disk = new Disk(resolve(image), resolve(mountPoint));
    await disk.#mount();
    return disk;
  }

  /** Writes all that is in the page cache to the device. */
  async sync(): Promise<void> {
    await command("sync", "--file-system", this.mountPoint);
  }

  /** Copies the device as it is at one instant. The processes that use the disk must be frozen. */
  async copy(): Promise<void> {
    const device = basename(await command("findmnt", "--noheadings", "--output", "SOURCE", this.mountPoint));
    const statistics = async (): Promise<{ writes: string; inFlight: number }> => {
      const fields = (await readFile(`/sys/block/${device}/stat`, "utf8")).trim().split(/\s+/);
      return { writes: `${fields[4]} ${fields[6]}`, inFlight: Number(fields[8]) };
    };
    // The kernel may write on its own, and a copy that overlaps a write is a state that no disk was ever in.
    for (let attempt = 0; attempt < COPY_ATTEMPTS; attempt++) {
      const before = await statistics();
      await command("cp", "--sparse=always", this.image, `${this.image}.copy`);
      const after = await statistics();
      if (before.inFlight + after.inFlight === 0 && before.writes === after.writes) return;
      await sleep(50);
    }
    throw new Error(`The kernel kept writing to ${this.image} during ${COPY_ATTEMPTS} attempts to copy it.`);
  }

  /** Mounts the copy in the image's place, which replays its journal. The processes that use the disk must be dead. */
  async switchToCopy(): Promise<void> {
    await this.unmount();
    await rename(`${this.image}.copy`, this.image);
    await this.#mount();
  }

  /** Unmounts the disk, which also detaches its loop device. Calling it again does nothing. */
  async unmount(): Promise<void> {
    if (!this.#cancelUnmountAtExit) return;
    await command("umount", this.mountPoint);
    this.#cancelUnmountAtExit();
    this.#cancelUnmountAtExit = undefined;
  }

  async #mount(): Promise<void> {
    const unmount = (): void => void spawnSync("umount", ["--lazy", this.mountPoint]);
    const cancel = atExit(unmount, 'sleep 1; umount --lazy "$1"', this.mountPoint);
    try {
      await command("mount", "--types", "ext4", "--options", "loop", this.image, this.mountPoint);
    } catch (error) {
      cancel();
      throw error;
    }
    this.#cancelUnmountAtExit = cancel;
  }
}
