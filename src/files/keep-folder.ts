import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../errors.js";
import { fileError, makeFolder, writeWholeFile } from "./disk.js";
import { userFolder } from "./user-folders.js";

const HINT = "set LPC9ISP_KEEP_DIR to a folder that you can write, and that outlasts this run.";

/** Where the contents of chips wait while they are off them. Undefined for a user with no home folder. */
export function keepFolder(): string | undefined {
  const data = userFolder("data");
  return process.env.LPC9ISP_KEEP_DIR || (data && join(data, "kept"));
}

/** That folder, which need not be there until something has to be saved. */
export class KeepFolder {
  private readonly path: string | undefined;

  constructor(path = keepFolder()) {
    this.path = path && resolve(path);
  }

  /** The full names of its files, sorted. */
  list(): string[] {
    const { path } = this;
    if (!path || !existsSync(path)) return [];
    return this.attempt("read", path, () => readdirSync(path))
      .sort()
      .map((name) => join(path, name));
  }

  /** Makes the folder, and gives the full name for a file in it. */
  placeFor(name: string): string {
    const { path } = this;
    if (!path) throw new InputError("cannot-write-file", "There is no home folder to save the chip's bytes in.", HINT);
    this.attempt("write", path, () => makeFolder(path));
    return join(path, name);
  }

  async write(file: string, content: string): Promise<void> {
    await writeWholeFile(file, content).catch((error: unknown) => {
      throw error instanceof InputError ? Object.assign(error, { hint: HINT }) : error;
    });
  }

  attempt<Result>(action: "read" | "write", file: string, work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      throw Object.assign(fileError(action, file, error), { hint: HINT });
    }
  }
}
