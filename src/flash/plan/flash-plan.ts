import type { Config } from "../../device/config.js";
import { BSB, isReadProtected } from "../../device/config.js";
import { type Device, pageAt, pagesBelow, pagesTouched, sectorAt } from "../../device/device.js";
import { applySettings, type Setting } from "../../device/settings.js";
import type { Firmware } from "../../image/firmware.js";
import { Image } from "../../image/image.js";
import {
  blocksOf,
  contains,
  formatAddress,
  formatRange,
  formatRanges,
  type Range,
  rangeOf,
  rangesOf,
} from "../../range.js";
import { type Allowance, demand, refusal } from "../allow.js";
import { ConfigSteps, checkConfigChange, fallbackSteps, protectionNotices } from "./config-plan.js";
import { type EraseSelection, pagesToErase } from "./erase-plan.js";
import type { Erasure } from "./erasure.js";
import { bootCodeRefusal, customBootCode, planErasure } from "./erasure.js";
import { checkFitsFlash, checkMissesLoader, checkProcessor } from "./fit.js";
import type { Application, ChipFacts, Plan, Step } from "./plan.js";
import { checkCanStartLater, checkMayClear, STAYS_NOTICES, statusByteAfter } from "./status-bit.js";

export const ERASE_MODES = ["used", "pages", "all"] as const;
export type EraseMode = (typeof ERASE_MODES)[number];

export interface PlanOptions {
  /** What goes first: the sectors that the firmware uses (default), only its pages to spare their neighbours, or all. */
  readonly erase?: EraseMode;
  /** In place of `erase`: keeps every byte that the firmware does not define, but for what `{ erase }` names. */
  readonly patch?: boolean | { readonly erase: EraseSelection };
  /** Configuration to write with the code, such as security bits. It overrides that in the firmware. */
  readonly settings?: readonly Setting[];
  /** Bytes that stay as the chip has them, such as calibration data. */
  readonly keep?: readonly Range[];
  /**
   * @internal Those ranges of `keep` that are blank on a new chip, such as a job's serial number. Where flash cannot be
   * read, a blank CRC is taken as proof of that, so that a new chip can still be flashed.
   */
  readonly keptIfUsed?: readonly Range[];
  /** "stay" leaves the chip in its loader with the status bit set, for more writes or checks. */
  readonly after?: "run" | "stay";
  /** Leaves out the loader's area, for a file that was dumped with its loader. */
  readonly skipLoader?: boolean;
  /** The risks that the user has accepted. Any other is refused before the first write. */
  readonly allow?: readonly Allowance[];
}

/** What a look at the chip, or at an interrupted run's saved bytes, adds to a plan. */
export interface Survey {
  /** A draft, made before the chip has been looked at, takes it to be whole. */
  readonly application?: Application;
  readonly unchangedSectors?: readonly number[];
  /** Sectors that cannot be read, and have the CRC of blank flash. Some data has that CRC too. */
  readonly blankSectors?: readonly number[];
  readonly restored?: Image;
  /** For naming the parts that an oversized image would fit. */
  readonly otherDevices?: readonly Device[];
}

/** The firmware's code as it will be written, after every check that needs only the part. */
export function imageFor(
  firmware: Firmware,
  device: Device,
  options: PlanOptions,
  { otherDevices = [], mayWriteLoader = false }: { otherDevices?: readonly Device[]; mayWriteLoader?: boolean } = {},
): { image: Image; notices: string[] } {
  let { image } = firmware;
  const notices: string[] = [];
  checkFitsFlash(image, firmware.name, device, otherDevices);
  if (options.skipLoader && image.touches(device.loader)) {
    notices.push(`${formatRanges(image.within(device.loader).ranges())} is in the loader's area, and is left out.`);
    image = image.without(device.loader);
  }
  if (!mayWriteLoader) checkMissesLoader(image, firmware.name, device);
  for (const range of options.keep ?? []) {
    if (range.last >= device.flashSize) {
      throw refusal("does-not-fit", `The ${device.name} has no ${formatRange(range)} to keep.`);
    }
    if (!image.touches(range)) continue;
    notices.push(`The chip's bytes at ${formatRanges(image.within(range).ranges())} are kept in place of the file's.`);
    image = image.without(range);
  }
  return { image, notices };
}

/** Works one flash out, step by step. Each step refuses what is unsafe. */
class FlashPlanner {
  private readonly notices: string[] = [];
  private readonly device: Device;
  private readonly settings: readonly Setting[];
  /** The boot vector once the settings are applied. */
  private readonly bootvec: number;

  constructor(
    private readonly firmware: Firmware,
    private readonly facts: ChipFacts,
    private readonly options: PlanOptions,
    private readonly survey: Survey,
  ) {
    this.device = facts.device;
    this.settings = [...firmware.settings, ...(options.settings ?? [])];
    this.bootvec = applySettings(facts.config, this.settings, facts.device).bootvec;
  }

  plan(): Plan {
    const { device, facts, notices } = this;
    const code = this.checkedCode();
    const bootCode = this.bootCode();
    const cleared = this.pagesToClear(bootCode);
    const guardedFrom = this.guardBootCode(code, bootCode);
    const asked = this.pagesAskedFor(code, cleared, guardedFrom);
    const image = this.withRestoredBytes(code, cleared);
    const kept = this.keptAddresses(
      code,
      cleared,
      pagesTouched(device, image).filter((page) => !asked.has(page)),
    );
    const erasure = this.erasure(image, asked, kept, guardedFrom);
    const { carried, presumedBlank } = this.keptButErased(image, erasure, kept);
    const { application = "whole" } = this.survey;
    const config = this.finalConfig(erasure, application);
    const steps = this.steps(image, erasure, carried, config);
    notices.push(...protectionNotices(steps, facts.config, config, device));
    const { unverified } = erasure;
    return {
      device,
      image,
      steps,
      config,
      kept: rangesOf(kept),
      carried: rangesOf(carried),
      ...(presumedBlank.length > 0 && { presumedBlank: rangesOf(presumedBlank) }),
      unverified,
      hasStart: application !== "none",
      application,
      notices,
    };
  }

  private checkedCode(): Image {
    const { firmware, options } = this;
    checkProcessor(firmware, options.allow);
    const context = { ...this.survey, mayWriteLoader: this.facts.viaBridge };
    const { image, notices } = imageFor(firmware, this.device, options, context);
    this.notices.push(...notices);
    if (firmware.ignoredSettings.length > 0) {
      this.notices.push(`The boot vector and status bit in ${firmware.name} are not applied; --set can set them.`);
    }
    return image;
  }

  /** The loader, or else the user's own boot code below it. */
  private bootCode(): Range {
    const { device, facts } = this;
    if (facts.viaBridge || device.bootVectors.includes(this.bootvec)) return device.loader;
    return customBootCode(device, facts.config.bootvec) ?? device.loader;
  }

  /** The pages that are to be erased whether or not the image has bytes in them, and of which a patch keeps nothing. */
  private pagesToClear(bootCode: Range): Set<number> {
    const { patch } = this.options;
    return new Set(typeof patch === "object" ? pagesToErase(patch.erase, this.device, bootCode) : []);
  }

  /** Ascending. `restoredPages` are rewritten only to put saved bytes back, so they keep all the rest. */
  private keptAddresses(code: Image, cleared: ReadonlySet<number>, restoredPages: readonly number[]): Set<number> {
    const { device } = this;
    const { keep: given = [], patch } = this.options;
    const keep = [...given, ...rangesOf(restoredPages, device.pageSize)];
    if (keep.length === 0 && !patch) return new Set();
    const isAroundPatch = (address: number): boolean =>
      code.get(address) === undefined && !cleared.has(pageAt(device, address));
    const addresses = blocksOf(rangeOf(0, device.flashSize), 1);
    return new Set(addresses.filter((at) => keep.some((range) => contains(range, at)) || (patch && isAroundPatch(at))));
  }

  /** What an interrupted run saved goes back, except where this run asks for something else. */
  private withRestoredBytes(code: Image, cleared: ReadonlySet<number>): Image {
    const { restored = Image.EMPTY } = this.survey;
    const isWanted = (address: number): boolean =>
      !cleared.has(pageAt(this.device, address)) || (this.options.keep ?? []).some((range) => contains(range, address));
    return new Image([...restored.entries()].filter(([address]) => isWanted(address))).overlay(code);
  }

  /** Gives the address from which nothing may be erased. */
  private guardBootCode(image: Image, bootCode: Range): number {
    const { device, firmware, options } = this;
    if (image.touches(device.loader)) {
      demand(options.allow, "loader-erase", `${firmware.name} would replace the ISP loader.`);
      return device.flashSize;
    }
    if (image.touches(bootCode)) throw bootCodeRefusal(`${firmware.name} has data in`, bootCode, device);
    if (bootCode !== device.loader && options.erase === "all") {
      this.notices.push(`Your boot code at ${formatRange(bootCode)} is not erased.`);
    }
    return bootCode.first;
  }

  /** The pages that the files and the erase mode call for. */
  private pagesAskedFor(code: Image, cleared: ReadonlySet<number>, guardedFrom: number): Set<number> {
    const { device } = this;
    const { erase = "used", patch } = this.options;
    const touched = new Set(pagesTouched(device, code));
    const usedSectors = new Set(Array.from(touched, (page) => sectorAt(device, page)));
    const isWanted = (page: number): boolean => {
      if (patch || erase === "pages") return touched.has(page) || cleared.has(page);
      return erase === "all" || usedSectors.has(sectorAt(device, page));
    };
    return new Set(pagesBelow(device, guardedFrom).filter(isWanted));
  }

  private erasure(image: Image, asked: ReadonlySet<number>, kept: ReadonlySet<number>, guardedFrom: number): Erasure {
    const { device } = this;
    const { allow } = this.options;
    const touched = new Set(pagesTouched(device, image));
    if (image.touches({ first: guardedFrom, last: Infinity })) {
      throw refusal("overwrites-boot-code", "The saved bytes belong where this chip has its boot code.");
    }
    const pages = pagesBelow(device, guardedFrom).filter(
      (page) =>
        (asked.has(page) || touched.has(page)) && !this.survey.unchangedSectors?.includes(sectorAt(device, page)),
    );
    const isKept = (address: number): boolean => kept.has(address);
    const needsNoErase = (page: number): boolean =>
      this.seemsBlank(page) ? this.addressesOf(page).some(isKept) : this.addressesOf(page).every(isKept);
    const spared = pages.filter((page) => !touched.has(page) && needsNoErase(page));
    return planErasure(this.facts, { pages: new Set(pages), spared: new Set(spared), guardedFrom, allow });
  }

  /** Kept bytes whose page gets erased are carried: read, saved and written back. Those that the user named always are. */
  private keptButErased(
    image: Image,
    { pages }: Erasure,
    kept: ReadonlySet<number>,
  ): { carried: number[]; presumedBlank: number[] } {
    if (kept.size === 0) return { carried: [], presumedBlank: [] };
    const { keep = [], keptIfUsed = [] } = this.options;
    const isIn = (ranges: readonly Range[], at: number): boolean => ranges.some((range) => contains(range, at));
    const isPresumed = (at: number): boolean => this.seemsBlank(at) && (!isIn(keep, at) || isIn(keptIfUsed, at));
    const all = pages
      .flatMap((page) => this.addressesOf(page))
      .filter((at) => kept.has(at) && image.get(at) === undefined);
    const carried = all.filter((at) => !isPresumed(at));
    const unreadable = carried.find((address) => isReadProtected(this.facts.config, sectorAt(this.device, address)));
    if (unreadable === undefined) return { carried, presumedBlank: all.filter(isPresumed) };
    const reason = `${formatAddress(unreadable)} is in a read-protected sector, so it cannot be carried over.`;
    throw refusal("cannot-keep", reason);
  }

  private finalConfig(erasure: Erasure, application: Application): Config {
    const { facts, options, settings } = this;
    const wantsToRun = options.after !== "stay";
    const byRule = { ...erasure.config, bootstat: statusByteAfter(facts, application, wantsToRun) };
    const config = applySettings(byRule, settings, this.device);
    const setsStatusBit = settings.some(({ byte, mask }) => byte === "bootstat" && mask & BSB);
    checkConfigChange(erasure.config, config, facts, options.allow);
    if (!setsStatusBit) checkCanStartLater(facts, config);
    checkMayClear(byRule, config, application, options.allow);
    if (config.bootstat & BSB && (wantsToRun || application === "none"))
      this.notices.push(...STAYS_NOTICES[application]);
    return config;
  }

  private steps(image: Image, erasure: Erasure, carried: readonly number[], config: Config): Step[] {
    const { device, facts } = this;
    // Carried bytes go back first, so that they are off the chip for the shortest time.
    const toProgram = new Set([
      ...carried.map((address) => pageAt(device, address)),
      ...erasure.pages.filter((page) => image.touches(rangeOf(page, device.pageSize))),
    ]);
    const erasedSectors = new Set(erasure.pages.map((page) => sectorAt(device, page)));
    const toCheck = [...erasedSectors].filter((sector) => !erasure.unverified.includes(sector));
    const writer = new ConfigSteps(facts);
    const fallback = fallbackSteps(writer, facts, this.bootvec, this.options.allow);
    writer.config = { ...erasure.config, bootvec: writer.config.bootvec, bootstat: writer.config.bootstat };
    return [
      ...fallback,
      ...erasure.steps,
      ...Array.from(toProgram, (address): Step => ({ kind: "program", sector: sectorAt(device, address), address })),
      ...toCheck.map((sector): Step => ({ kind: "check-sector", sector })),
      ...writer.writeAll(config),
    ];
  }

  private seemsBlank(address: number): boolean {
    return this.survey.blankSectors?.includes(sectorAt(this.device, address)) ?? false;
  }

  private addressesOf(page: number): number[] {
    return blocksOf(rangeOf(page, this.device.pageSize), 1);
  }
}

/** Plans a flash, and refuses one that is unsafe. It touches nothing. */
export function planFlash(firmware: Firmware, facts: ChipFacts, options: PlanOptions = {}, survey: Survey = {}): Plan {
  return new FlashPlanner(firmware, facts, options, survey).plan();
}
