import { createHash } from "node:crypto";
import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { systemCodeOf } from "../errors.js";
import type { Memory } from "../flash/memory.js";
import { makeFolder } from "./disk.js";
import { userFolder } from "./user-folders.js";

const MOST_REMEMBERED = 512;

function nameOf(fact: string): string {
  return createHash("sha256").update(fact).digest("hex");
}

/** One empty file for each fact, in the user's cache. Where that cannot be written, nothing is remembered. */
export class FileMemory implements Memory {
  constructor(private readonly given?: string) {}

  has(fact: string): boolean {
    return this.inFolder((folder) => existsSync(join(folder, nameOf(fact)))) ?? false;
  }

  add(fact: string): void {
    this.inFolder((folder) => {
      makeFolder(folder);
      writeFileSync(join(folder, nameOf(fact)), "");
      const paths = readdirSync(folder).map((name) => join(folder, name));
      if (paths.length <= MOST_REMEMBERED) return;
      const oldestFirst = paths.map((path) => ({ path, at: statSync(path).mtimeMs })).sort((a, b) => a.at - b.at);
      for (const { path } of oldestFirst.slice(0, MOST_REMEMBERED / 2)) rmSync(path, { force: true });
    });
  }

  private inFolder<Result>(action: (folder: string) => Result): Result | undefined {
    try {
      const cache = this.given ?? (process.env.LPC9ISP_CACHE_DIR || userFolder("cache"));
      return cache === undefined ? undefined : action(join(cache, "memory-1"));
    } catch (error) {
      if (systemCodeOf(error) === undefined) throw error;
      return undefined;
    }
  }
}
