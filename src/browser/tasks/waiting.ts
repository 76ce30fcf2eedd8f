import type { Device } from "../../device/device.js";
import type { KeepStore } from "../../flash/keep.js";
import type { Waiting } from "./messages.js";

/** For every part, since the page tells of them before it has seen a chip. */
export async function allWaiting(devices: readonly Device[], keepStore: KeepStore): Promise<Waiting[]> {
  const found = [...new Set(devices.flatMap(({ signatures }) => signatures))].map(async (signature) => {
    const part = devices.find(({ signatures }) => signatures.includes(signature))?.name ?? signature;
    const waiting = await keepStore.pending(signature);
    return waiting.map(({ image, savedAt }) => ({ part, savedAt, ranges: image.ranges() }));
  });
  return (await Promise.all(found)).flat();
}
