import type { DecodedByte } from "../device/config.js";
import { type Device, sectorRange } from "../device/device.js";
import { configChanges } from "../flash/changes.js";
import type { SectorVerdict } from "../flash/proof/verify.js";
import type { ChipInfo, WriteResult } from "../flash/session.js";
import { unverifiedError } from "../flash/wording.js";
import { formatRange } from "../range.js";
import { hex } from "../text.js";
import type { Outcome } from "./outcome.js";
import { table } from "./output.js";

// Results in words and as JSON, where several commands show the same thing.

export function crcText(crc: number | null): string | null {
  return crc === null ? null : hex(crc, 8);
}

export function configTable(bytes: readonly DecodedByte[]): string {
  return table(bytes.map(({ name, value, words }) => [name.toUpperCase(), `${hex(value)}h`, words]));
}

export function verdictTable(sectors: readonly SectorVerdict[], device: Device): string {
  return table(
    sectors.map(({ sector, status, detail }) => [
      `sector ${sector}`,
      formatRange(sectorRange(device, sector)),
      status,
      detail,
    ]),
  );
}

export function writeData(info: ChipInfo, result: WriteResult): object {
  const { verified, unverified, config, pagesProgrammed } = result;
  const sectors = result.sectors.map(({ sector, crc }) => ({ sector, crc: crcText(crc) }));
  return { ...info, verified, unverified, pagesProgrammed, sectors, config, configChanges: configChanges(result) };
}

export function writeOutcome(info: ChipInfo, result: WriteResult, text: string, more: object = {}): Outcome {
  const failure = result.verified ? undefined : unverifiedError(info, result);
  return { data: { ...writeData(info, result), ...more }, text, failure };
}
