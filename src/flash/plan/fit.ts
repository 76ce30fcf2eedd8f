import type { Device } from "../../device/device.js";
import { findDevice, sectorRange, sectorsOf } from "../../device/device.js";
import type { Firmware } from "../../image/firmware.js";
import type { Image } from "../../image/image.js";
import { foreignStartOf } from "../../image/other-processor.js";
import { formatRanges } from "../../range.js";
import { type Allowance, demand, refusal } from "../allow.js";

export function fits(image: Image, device: Device): boolean {
  return (image.ranges().at(-1)?.last ?? 0) < device.loader.first;
}

/** The part to show an image on: the P89LPC922, unless the image is beyond its flash and fits another. */
export function usualDevice(image: Image, devices: readonly Device[]): Device {
  const usual = findDevice(devices, "P89LPC922");
  if (!usual) throw new Error("The P89LPC922 is missing from the parts.");
  const isTooLarge = image.touches({ first: usual.flashSize, last: Infinity });
  return (isTooLarge && devices.find((device) => fits(image, device))) || usual;
}

/** Why firmware seems to be for another processor, if it does. */
export function otherProcessorRisk({ image, name }: Firmware): string | undefined {
  const start = foreignStartOf(image);
  return start && `${name} starts with ${start}, so it is not for an 8051.`;
}

export function checkProcessor(firmware: Firmware, allow?: readonly Allowance[]): void {
  const risk = otherProcessorRisk(firmware);
  if (risk) demand(allow, "other-processor", risk, "look for the build that is made for this chip");
}

/** The sectors that firmware touches. It refuses firmware that the part has no room for. */
export function sectorsUsed({ image, name }: Firmware, device: Device, others: readonly Device[]): number[] {
  checkFitsFlash(image, name, device, others);
  return sectorsOf(device).filter((sector) => image.touches(sectorRange(device, sector)));
}

/** Refuses data beyond the flash, naming those of `others` that have room for it. */
export function checkFitsFlash(image: Image, name: string, device: Device, others: readonly Device[]): void {
  const beyond = image.within({ first: device.flashSize, last: Infinity }).ranges();
  if (beyond.length === 0) return;
  const larger = others.filter((other) => fits(image, other)).map((other) => other.name);
  throw refusal(
    "does-not-fit",
    `${name} has data at ${formatRanges(beyond)}, beyond the ${device.flashSize / 1024} KB of the ${device.name}.`,
    larger.length > 0
      ? `it would fit the ${larger.join(", ")}.`
      : "it fits no known part; check the linker's settings.",
  );
}

export function checkMissesLoader(image: Image, name: string, device: Device): void {
  const inLoader = image.within(device.loader).ranges();
  if (inLoader.length === 0) return;
  const room = device.loader.first;
  throw refusal(
    "overwrites-loader",
    `${name} has data at ${formatRanges(inLoader)}, where the ${device.name} keeps its ISP loader.`,
    `limit the code to ${room} bytes (sdcc --code-size ${room}). If the file includes a loader, --skip-loader leaves it out.`,
  );
}
