import { type Config, type ConfigByte, configBytesOf } from "../../device/config.js";
import { flashCrc } from "../../device/crc.js";
import { applicationRange, pagesTouched, sectorAt, sectorRange } from "../../device/device.js";
import { applySettings, type Setting } from "../../device/settings.js";
import type { Image } from "../../image/image.js";
import { intersection, lengthOf, type Range, rangesOf } from "../../range.js";
import { ERASED_VALUES } from "./blank.js";
import type { FlashReader } from "./read-trust.js";
import type { Readback } from "./readback.js";

// Judges what a chip holds, sector by sector.

export interface SectorVerdict {
  readonly sector: number;
  /** An unverifiable sector never counts as passed. */
  readonly status: "passed" | "failed" | "unverifiable";
  readonly detail: string;
}

export interface CheckResult {
  readonly passed: boolean;
  readonly sectors: readonly SectorVerdict[];
}

export interface VerifyResult extends CheckResult {
  /** The addresses that differ, where the loader can read. */
  readonly differences: readonly Range[];
  readonly configDifferences: readonly { byte: ConfigByte; expected: number; actual: number }[];
}

const PROTECTED = { status: "unverifiable", detail: "read-protected" } as const;
const HAS_KEPT = { status: "unverifiable", detail: "it shares its CRC with kept bytes, and cannot be read" } as const;
const SHARED = { status: "unverifiable", detail: "it shares its CRC with the loader, and cannot be read" } as const;

/** Compares by read-back where the loader can read, since equal CRCs prove too little. */
export async function verifyImage(
  readback: Readback,
  image: Image,
  settings: readonly Setting[],
  { keep = [], plannedConfig }: { keep?: readonly Range[]; plannedConfig?: Config },
): Promise<VerifyResult> {
  const { device } = readback.facts;
  const config = plannedConfig ?? readback.facts.config;
  const wanted = applySettings(config, settings, device);
  const sectors: SectorVerdict[] = [];
  const reader = await readback.reader();
  const differing = reader ? await differences(readback, reader, image) : [];
  const touched = readback.sectorsWhere((whole) => image.touches(whole));
  for (const sector of reader ? touched : readback.withProgress("verify", touched)) {
    const differs = differing.some((address) => sectorAt(device, address) === sector);
    if (readback.isProtected(sector)) sectors.push({ sector, ...PROTECTED });
    else if (reader) sectors.push({ sector, status: differs ? "failed" : "passed", detail: "by read-back" });
    else sectors.push(await verifyByCrc(readback, sector, image, keep));
  }
  const configDifferences = configBytesOf(device)
    .map((byte) => ({ byte, expected: wanted[byte] ?? 0, actual: config[byte] ?? 0 }))
    .filter(({ expected, actual }) => expected !== actual);
  const passed = configDifferences.length === 0 && sectors.every(({ status }) => status === "passed");
  return { passed, sectors, differences: rangesOf(differing), configDifferences };
}

/** With no erase to tell, FFh counts as blank only if nothing reads 00h throughout. */
export async function checkBlank(readback: Readback): Promise<CheckResult> {
  const { device } = readback.facts;
  const application = applicationRange(device);
  const reader = await readback.reader();
  const found = new Map<number, number | undefined | Omit<SectorVerdict, "sector">>();
  const sectorsInUse = readback.sectorsWhere(({ first }) => first <= application.last);
  for (const sector of readback.withProgress("verify", sectorsInUse)) {
    const whole = sectorRange(device, sector);
    const range = intersection(whole, application) ?? whole;
    if (readback.isProtected(sector)) found.set(sector, PROTECTED);
    else if (reader) found.set(sector, await fillByReading(readback, reader, sector, range));
    else found.set(sector, lengthOf(range) < device.sectorSize ? SHARED : await readback.fillByCrc(sector));
  }
  const blank = ERASED_VALUES.find((value) => [...found.values()].includes(value));
  const sectors = Array.from(found, ([sector, fill]): SectorVerdict => {
    if (typeof fill === "object") return { sector, ...fill };
    if (fill === undefined || fill !== blank) return { sector, status: "failed", detail: "not blank" };
    return { sector, status: "passed", detail: fill === 0 ? "blank" : "blank (FFh)" };
  });
  return { passed: sectors.every(({ status }) => status === "passed"), sectors };
}

/** Outside read-protected sectors. */
async function differences(readback: Readback, reader: FlashReader, image: Image): Promise<number[]> {
  const { device } = readback.facts;
  const pages = pagesTouched(device, image).filter((page) => !readback.isProtected(sectorAt(device, page)));
  const wrongIn = (bytes: Uint8Array, first: number): number[] => {
    const wrong: number[] = [];
    bytes.forEach((byte, offset) => {
      if (byte !== (image.get(first + offset) ?? byte)) wrong.push(first + offset);
    });
    return wrong;
  };
  const ranges = rangesOf(pages, device.pageSize);
  const found = await readback.readAll(reader, "verify", ranges, (block, first) => wrongIn(block, first).length === 0);
  return ranges.flatMap((range) => wrongIn(found.slice(range, 0), range.first));
}

async function verifyByCrc(
  readback: Readback,
  sector: number,
  image: Image,
  keep: readonly Range[],
): Promise<SectorVerdict> {
  const range = sectorRange(readback.facts.device, sector);
  const crc = await readback.crcOf(sector);
  if (ERASED_VALUES.some((fill) => flashCrc(image.slice(range, fill)) === crc)) {
    return { sector, status: "passed", detail: "by CRC" };
  }
  if (intersection(range, readback.facts.device.loader)) return { sector, ...SHARED };
  if (keep.some((kept) => intersection(range, kept))) return { sector, ...HAS_KEPT };
  return { sector, status: "failed", detail: "by CRC, which also counts bytes outside the image" };
}

async function fillByReading(
  readback: Readback,
  reader: FlashReader,
  sector: number,
  range: Range,
): Promise<number | undefined> {
  if (await reader.isAllZero(range)) return 0;
  const isWhole = lengthOf(range) === readback.facts.device.sectorSize;
  if (isWhole) return (await readback.fillByCrc(sector)) === 0xff ? 0xff : undefined;
  return (await reader.read(range)).every((byte) => byte === 0xff) ? 0xff : undefined;
}
