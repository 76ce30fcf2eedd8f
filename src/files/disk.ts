import { accessSync, closeSync, constants, existsSync, mkdirSync, openSync, readSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { isatty } from "node:tty";
import type iconv from "iconv-lite";
import { InputError, messageOf, systemCodeOf } from "../errors.js";
import { decodeText } from "../image/decode.js";
import { MEGABYTE, tooLarge } from "../limits.js";
import { parseJson } from "./json.js";
import { loadPackageNow } from "./load-package.js";

const TEXT_LIMIT = 16 * MEGABYTE;
const JSON_LIMIT = MEGABYTE;

const FILE_TROUBLES: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  EACCES: "no permission",
  EPERM: "no permission",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is not a folder",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EPIPE: "the pipe was closed",
  EROFS: "the disk is read-only",
};

/** Turns a file system failure into an error for the user. */
export function fileError(action: "read" | "write", path: string, error: unknown): InputError {
  const cause = FILE_TROUBLES[systemCodeOf(error) ?? ""] ?? messageOf(error);
  return new InputError(`cannot-${action}-file`, `Cannot ${action} ${path}: ${cause}.`);
}

/** With its parents. Node's own way tries for ever where a parent is there but takes no folders, as /proc does. */
export function makeFolder(path: string): void {
  if (existsSync(path)) return;
  if (dirname(path) !== path) makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (systemCodeOf(error) !== "EEXIST") throw error;
  }
}

function readUpTo(descriptor: number, most: number): Uint8Array {
  // A pipe or a device has no size to ask for. Pages of this buffer that stay unused cost nothing.
  const buffer = Buffer.allocUnsafeSlow(most);
  let size = 0;
  for (let count = -1; count !== 0 && size < most; size += count) {
    count = readSync(descriptor, buffer, size, most - size, null);
  }
  return Buffer.from(buffer.subarray(0, size));
}

/** Reads a file, a pipe or a device, and refuses it as soon as it passes `limit` bytes. */
export function readBytesFile(path: string, limit: number): Uint8Array {
  let descriptor: number | undefined;
  try {
    // Opening a serial port, given in place of a file, would otherwise wait for a carrier.
    const neverWait = statSync(path).isCharacterDevice() ? constants.O_NONBLOCK | constants.O_NOCTTY : 0;
    descriptor = openSync(path, constants.O_RDONLY | neverWait);
    if (isatty(descriptor)) throw new Error("it is a serial port or a terminal, not a file");
    const bytes = readUpTo(descriptor, limit + 1);
    if (bytes.length > limit) throw tooLarge(path, limit);
    return bytes;
  } catch (error) {
    throw error instanceof InputError ? error : fileError("read", path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** UTF-8, UTF-16 or Windows-1252, told apart by content. */
export function decodeTextFile(bytes: Uint8Array): string {
  return decodeText(bytes, (legacy) =>
    loadPackageNow<typeof iconv>("iconv-lite").decode(Buffer.from(legacy), "windows-1252"),
  );
}

export function readTextFile(path: string, limit = TEXT_LIMIT): string {
  return decodeTextFile(readBytesFile(path, limit));
}

/** JSON that may have comments. A repeated key is refused, and errors give the line and column. */
export function readJsonFile(path: string, limit = JSON_LIMIT): unknown {
  return parseJson(readTextFile(path, limit), path);
}

/** For before the chip is touched, so that the work is not lost to a file that cannot be written. */
export function checkWritable(path: string): void {
  if (path === "-" || (existsSync(path) && !statSync(path).isFile())) {
    throw new InputError("cannot-write-file", `Cannot write ${path}: it is not an ordinary file.`);
  }
  try {
    accessSync(dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError("write", path, error);
  }
}

/** Writes a file whole or not at all, and flushes it to the disk. */
export async function writeWholeFile(path: string, content: string | Uint8Array): Promise<void> {
  const { default: writeAtomically } = await import("write-file-atomic");
  try {
    // The asynchronous form removes its temporary file on Ctrl-C, even when the command goes on to finish.
    writeAtomically.sync(path, typeof content === "string" ? content : Buffer.from(content));
  } catch (error) {
    throw fileError("write", path, error);
  }
}
