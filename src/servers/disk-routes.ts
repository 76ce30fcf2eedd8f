import { existsSync, realpathSync } from "node:fs";
import type { ServerResponse } from "node:http";
import * as v from "valibot";
import { FIRMWARE_LIMIT, MOST_FILES, settingsSchema, type TaskFile } from "../browser/tasks/messages.js";
import { allWaiting } from "../browser/tasks/waiting.js";
import type { Device } from "../device/device.js";
import { isEmulatorPort } from "../emulator-setup/keys.js";
import { InputError } from "../errors.js";
import { readFirmwareFile } from "../files/firmware.js";
import { FileKeepStore } from "../files/keep-store.js";
import { changePageSettings } from "../files/page-settings.js";
import { checkCanBeReadAgain, stampOf } from "../files/stamp.js";
import { MEGABYTE, tooLarge } from "../limits.js";
import { isMarkedEmulated } from "../ports/pty-marker.js";
import { formatAddress } from "../range.js";
import { Refusal, type Route, readJson, sendJson } from "./http.js";

// What the page gets from the disk, and keeps there. No request names a path.

const SETTINGS_LIMIT = MEGABYTE / 4;

/** The files that `lpc9isp ui` was given, as they are now. */
export async function readGivenFiles(fileArguments: readonly string[]): Promise<TaskFile[]> {
  if (fileArguments.length > MOST_FILES)
    throw new InputError("bad-arguments", `The page takes ${MOST_FILES} files at most.`);
  checkCanBeReadAgain(fileArguments, "`lpc9isp ui`");
  const files = await Promise.all(fileArguments.map(readFirmwareFile));
  if (files.reduce((sum, { bytes }) => sum + bytes.length, 0) > FIRMWARE_LIMIT)
    throw tooLarge(fileArguments.join(" + "), FIRMWARE_LIMIT);
  return files.map(({ name, bytes, address }) => ({
    name,
    base64: Buffer.from(bytes).toString("base64"),
    address: address === undefined ? undefined : formatAddress(address),
  }));
}

async function answer(response: ServerResponse, work: Promise<object>): Promise<void> {
  try {
    sendJson(response, await work);
  } catch (error) {
    throw error instanceof InputError ? new Refusal(409, error.code, error.message) : error;
  }
}

export function diskRoutes(
  fileArguments: readonly string[],
  devices: readonly Device[],
  isOffered: (port: string) => boolean,
): Route[] {
  return [
    { method: "GET", path: "files", handle: (_, response) => answer(response, readGivenFiles(fileArguments)) },
    { method: "GET", path: "stamp", handle: (_, response) => sendJson(response, { stamp: stampOf(fileArguments) }) },
    {
      method: "POST",
      path: "settings",
      async handle(request, response) {
        const changes = await readJson(request, settingsSchema, SETTINGS_LIMIT);
        await answer(
          response,
          changePageSettings(changes).then(() => ({ ok: true })),
        );
      },
    },
    {
      method: "POST",
      path: "waiting",
      async handle(request, response) {
        const { port } = await readJson(request, v.strictObject({ port: v.string() }), SETTINGS_LIMIT);
        const emulated =
          isEmulatorPort(port) || (isOffered(port) && existsSync(port) && isMarkedEmulated(realpathSync(port)));
        const keepStore = new FileKeepStore({ port, emulated });
        await answer(response, allWaiting(devices, keepStore));
      },
    },
  ];
}
