import { isReadProtected } from "../../device/config.js";
import { flashCrc } from "../../device/crc.js";
import { sectorAt, sectorRange, sectorsOf } from "../../device/device.js";
import { ChipError } from "../../errors.js";
import { Image } from "../../image/image.js";
import type { BlockCheck } from "../../isp/commands/loader.js";
import type { Stage } from "../../isp/events.js";
import { formatRange, intersection, type Range, rangeOf, rangesOf } from "../../range.js";
import { refusal } from "../allow.js";
import type { ChipFacts } from "../plan/plan.js";
import { ERASED_VALUES, fillOfCrc, isBlank } from "./blank.js";
import type { FlashReader } from "./read-trust.js";
import type { Chip } from "./runner.js";

export interface CrcResult {
  /** Null where read protection refuses it. */
  readonly sectors: readonly { sector: number; crc: number | null }[];
  readonly global: number | null;
}

export interface ReadResult {
  readonly image: Image;
  /** Their bytes are not in the image. */
  readonly protectedSectors: readonly number[];
}

const FIRST_LOOK = 128;
const MOST_REDOS = 2;

/** Looks at flash, and never writes. It remembers what it has seen, so it serves only until the next write. */
export class Readback {
  readonly facts: ChipFacts;
  private readonly crcs = new Map<number, number>();
  private dumped = Image.EMPTY;

  constructor(private readonly chip: Chip) {
    this.facts = chip.facts;
  }

  async canRead(): Promise<boolean> {
    return (await this.reader()) !== undefined;
  }

  async crc(sectors: readonly number[] = sectorsOf(this.facts.device)): Promise<CrcResult> {
    const { device } = this.facts;
    const stray = sectors.find((sector) => !sectorsOf(device).includes(sector));
    if (stray !== undefined) throw refusal("no-such-sector", `The ${device.name} has no sector ${stray}.`);
    const crcs = await this.sectorCrcs(sectors);
    const anyIsProtected = sectorsOf(device).some((sector) => this.isProtected(sector));
    return { sectors: crcs, global: anyIsProtected ? null : await this.chip.loader.globalCrc() };
  }

  async sectorCrcs(sectors: readonly number[]): Promise<CrcResult["sectors"]> {
    const unseen = sectors.filter((sector) => !this.isProtected(sector) && !this.crcs.has(sector));
    const values = await this.chip.loader.sectorCrcs(unseen.map((sector) => sector * this.facts.device.sectorSize));
    for (const [index, sector] of unseen.entries()) this.crcs.set(sector, values[index] ?? 0);
    return sectors.map((sector) => ({ sector, crc: this.crcs.get(sector) ?? null }));
  }

  /** Whole sectors are dumped, since only those have a CRC to check the dump against. */
  async read(ranges: readonly Range[]): Promise<ReadResult> {
    const { device } = this.facts;
    const stray = ranges.find(({ last }) => last >= device.flashSize);
    if (stray) throw refusal("does-not-fit", `The ${device.name} has no ${formatRange(stray)}.`);
    const wanted = this.sectorsWhere((whole) => ranges.some((range) => intersection(whole, range)));
    const protectedSectors = wanted.filter((sector) => this.isProtected(sector));
    const isSeen = (sector: number): boolean => this.dumped.touches(sectorRange(device, sector));
    const unseen = wanted.filter((sector) => !this.isProtected(sector) && !isSeen(sector));
    if (unseen.length > 0) this.dumped = this.dumped.overlay(await this.dump(unseen));
    const image = ranges.reduce((all, range) => all.overlay(this.dumped.within(range)), Image.EMPTY);
    return { image, protectedSectors };
  }

  /** Undefined unless all of it can be had. Where flash cannot be read, a blank sector is known by its CRC. */
  async readIfPossible(ranges: readonly Range[]): Promise<Image | undefined> {
    const { device } = this.facts;
    const wanted = this.sectorsWhere((whole) => ranges.some((range) => intersection(whole, range)));
    if (wanted.some((sector) => this.isProtected(sector))) return undefined;
    if (wanted.length === 0 || (await this.canRead())) return (await this.read(ranges)).image;
    let blanks = Image.EMPTY;
    for (const sector of wanted) {
      const fill = await this.fillByCrc(sector);
      if (fill === undefined) return undefined;
      blanks = blanks.overlay(Image.at(sector * device.sectorSize, new Uint8Array(device.sectorSize).fill(fill)));
    }
    return ranges.reduce((all, range) => all.overlay(blanks.within(range)), Image.EMPTY);
  }

  /** Whether the page at address 0 is known to hold no code. */
  async startIsBlank(): Promise<boolean> {
    if (this.isProtected(0)) return false;
    const reader = await this.reader();
    if (!reader) return (await this.fillByCrc(0)) !== undefined;
    return isBlank(await reader.read(rangeOf(0, this.facts.device.pageSize)));
  }

  /** The erased value that a sector's CRC shows it to be filled with, if any. */
  async fillByCrc(sector: number): Promise<number | undefined> {
    const crc = (await this.sectorCrcs([sector]))[0]?.crc;
    return typeof crc === "number" ? fillOfCrc(this.facts.device, crc) : undefined;
  }

  /** Whether these ranges are seen to hold the image's bytes, and blanks between them. It stops at the first that does not. */
  async alreadyHolds(image: Image, ranges: readonly Range[]): Promise<boolean> {
    const reader = await this.reader();
    if (!reader) return false;
    let fills: readonly number[] = ERASED_VALUES;
    const compare = (block: Uint8Array, first: number): true => {
      fills = fills.filter((fill) => block.every((byte, offset) => byte === (image.get(first + offset) ?? fill)));
      return true;
    };
    for (const { first, last } of ranges) {
      // What has changed mostly shows at once, so the start is looked at by itself.
      const split = Math.min(first + FIRST_LOOK, last + 1);
      if (fills.length > 0) await reader.read({ first, last: split - 1 }, compare);
      if (fills.length > 0) await reader.read({ first: split, last }, compare);
    }
    return fills.length > 0;
  }

  reader(): Promise<FlashReader | undefined> {
    return this.chip.trust.reader(this.facts.config);
  }

  /** Reads ascending ranges, with progress by sectors. */
  async readAll(reader: FlashReader, stage: Stage, ranges: readonly Range[], isEnough: BlockCheck): Promise<Image> {
    const { device } = this.facts;
    const sectors = this.sectorsWhere((whole) => ranges.some((range) => intersection(whole, range)));
    const progress = this.withProgress(stage, sectors);
    let current = progress.next().value;
    let image = Image.EMPTY;
    for (const range of ranges) {
      const bytes = await reader.read(range, (block, first) => {
        while (current !== undefined && current < sectorAt(device, first)) current = progress.next().value;
        return isEnough(block, first);
      });
      image = image.overlay(Image.at(range.first, bytes));
    }
    return image;
  }

  /** Whole sectors, each checked against its CRC. */
  private async dump(sectors: readonly number[]): Promise<Image> {
    const { loader, trust } = this.chip;
    const { device, config } = this.facts;
    const reader = await trust.readerForDump(config);
    const wholes = sectors.map((sector) => ({ sector, address: sector * device.sectorSize }));
    const starts = wholes.map(({ address }) => address);
    // Two wrong digits can cancel in this CRC, so on a link that has shown faults every block is read twice.
    let image = await this.readAll(
      reader,
      "read",
      rangesOf(starts, device.sectorSize),
      () => loader.link.retries === 0,
    );
    const crcOfDump = (sector: number): number => flashCrc(image.slice(sectorRange(device, sector), 0));
    const doubted = new Set(sectors);
    await loader.sectorCrcsOnce(wholes, ({ sector }, crc) => crc === crcOfDump(sector) && doubted.delete(sector));
    for (const sector of doubted) {
      const range = sectorRange(device, sector);
      for (let redos = 0; (await this.crcOf(sector, crcOfDump(sector))) !== crcOfDump(sector); redos++) {
        loader.link.countRetry(`the dump of sector ${sector} does not match its CRC`);
        if (redos === MOST_REDOS) {
          trust.distrust();
          throw new ChipError("read-failed", `What sector ${sector} reads as does not match its CRC.`);
        }
        image = image.overlay(Image.at(range.first, await reader.read(range)));
      }
    }
    return image;
  }

  sectorsWhere(isWanted: (whole: Range) => unknown): number[] {
    const { device } = this.facts;
    return sectorsOf(device).filter((sector) => isWanted(sectorRange(device, sector)));
  }

  *withProgress(stage: Stage, sectors: readonly number[]): Generator<number, undefined> {
    for (const [done, sector] of sectors.entries()) {
      this.chip.report({ kind: "progress", stage, done, total: sectors.length });
      yield sector;
    }
  }

  isProtected(sector: number): boolean {
    return isReadProtected(this.facts.config, sector);
  }

  crcOf(sector: number, expected?: number): Promise<number> {
    return this.chip.loader.sectorCrc(sector * this.facts.device.sectorSize, expected);
  }
}
