import type { Config } from "../../device/config.js";
import { applicationRange, type Device } from "../../device/device.js";
import { applySettings } from "../../device/settings.js";
import { GuardError } from "../../errors.js";
import type { Firmware } from "../../image/firmware.js";
import { Image } from "../../image/image.js";
import { resetJumpOf } from "../../image/reset-jump.js";
import { blocksOf, contains, formatRange, type Range, rangeOf, rangesOf } from "../../range.js";
import { refusal } from "../allow.js";
import { checkProcessor } from "../plan/fit.js";
import { imageFor, type PlanOptions, planFlash } from "../plan/flash-plan.js";
import type { WayBackPlan } from "../plan/plan.js";
import { isBlank } from "../proof/blank.js";
import type { Readback } from "../proof/readback.js";
import type { Chip } from "../proof/runner.js";
import { type Addition, additionFor, leadThrough, RESET_VECTOR, type WayBackOptions } from "./addition.js";
import { keepsVector, wouldStrand } from "./guards.js";
import { lookForRoutine, routineOn } from "./on-chip.js";
import { bytesOfRoutine, type Routine, routineIn } from "./routine.js";
import { changesClock } from "./timing.js";

// Fits the way back into a flash or a check, before that is planned. The planners then see only an image and kept ranges.

export interface WayBackContext extends Chip {
  readonly readback: Readback;
  readonly devices: readonly Device[];
  /** Whether the session was opened with the option. */
  readonly wayBack?: boolean;
  readonly clockHz?: number;
}

type Options = PlanOptions & WayBackOptions;

export interface Adjusted {
  readonly firmware: Firmware;
  /** To be kept besides what the user keeps. */
  readonly alsoKeep: readonly Range[];
  /** Those of them that nobody has asked for, and that are blank on a new chip. */
  readonly keptIfUsed?: readonly Range[];
  readonly wayBack?: WayBackPlan;
  readonly losesWayBack?: boolean;
  /** Whether the chip's own routine stays as it is. */
  readonly keepsWayBack?: boolean;
  /** Where that one may be, if it cannot be read. */
  readonly unseen?: Range;
  readonly notices: readonly string[];
}

function isWanted({ wayBack, wayBackAt }: Options, context: WayBackContext): boolean {
  return wayBack ?? (wayBackAt !== undefined || context.wayBack === true);
}

function withBytes(firmware: Firmware, { bytes }: Addition): Firmware {
  return { ...firmware, image: firmware.image.overlay(bytes) };
}

function configAfter(firmware: Firmware, options: Options, { facts }: WayBackContext): Config {
  return applySettings(facts.config, [...firmware.settings, ...(options.settings ?? [])], facts.device);
}

function additionOn(firmware: Firmware, options: Options, context: WayBackContext): Addition {
  const { facts, clockHz } = context;
  const { device } = facts;
  const below = { ...firmware, image: firmware.image.within(applicationRange(device)) };
  return additionFor(below, { device, config: configAfter(firmware, options, context), clockHz }, options);
}

/** The routine may reach into a page or sector that the files leave alone. What else is there has to stay. */
async function neighboursOf(range: Range, code: Image, options: Options, context: WayBackContext): Promise<Range[]> {
  const { device } = context.facts;
  if (options.patch || options.erase === "all") return [];
  const size = options.erase === "pages" ? device.pageSize : device.sectorSize;
  const blocks = new Set([range.first, range.last].map((address) => address - (address % size)));
  const isNamed = (address: number): boolean => (options.keep ?? []).some((kept) => contains(kept, address));
  const addresses = [...blocks]
    .filter((first) => !code.touches(rangeOf(first, size)))
    .flatMap((first) => blocksOf(rangeOf(first, size), 1))
    .filter((address) => !contains(range, address) && !isNamed(address) && address < device.loader.first);
  const held = await context.readback.readIfPossible(rangesOf(addresses));
  if (held) return isBlank(held.bytes()) && (await context.readback.canRead()) ? [] : rangesOf(addresses);
  const reason = `The way back would take ${formatRange(range)}, beside bytes that the files leave alone. They cannot be read, so they cannot be kept.`;
  throw refusal("cannot-keep", reason, "add --erase all if they may go, or choose another place with --way-back-at.");
}

/** A patch promises to keep the chip's other bytes, so the routine may go only where there are none. */
async function additionToPatch(firmware: Firmware, options: Options, context: WayBackContext): Promise<Addition> {
  const old = await routineOn(context);
  const bringsCode = firmware.image.get(resetJumpOf(firmware.image)?.target ?? 0) !== undefined;
  const wayBackAt = options.wayBackAt ?? (bringsCode ? undefined : old?.range.first);
  const addition = additionOn(firmware, { ...options, wayBackAt }, context);
  const { device } = context.facts;
  const cleared = typeof options.patch === "object" ? (options.patch.erase.sectors ?? []) : [];
  const isFreed = (address: number): boolean =>
    firmware.image.get(address) !== undefined ||
    cleared.includes(Math.floor(address / device.sectorSize)) ||
    (old !== undefined && contains(old.range, address));
  const held = await context.readback.readIfPossible(
    rangesOf(blocksOf(addition.range, 1).filter((at) => !isFreed(at))),
  );
  if (options.wayBackAt !== undefined || (held && isBlank(held.bytes()))) return addition;
  const reason = `The way back would take ${formatRange(addition.range)}, where this patch has to keep the chip's bytes.`;
  throw refusal("no-room-for-way-back", reason, "flash the whole application with an erase, or give --way-back-at.");
}

/** Files with no reset vector leave the chip's way back as it is. */
async function aroundPiece(
  firmware: Firmware,
  code: Image,
  options: Options,
  context: WayBackContext,
): Promise<Adjusted> {
  const draft = planFlash(firmware, context.facts, options);
  const { routine: old, unseen } = keepsVector(draft) ? await lookForRoutine(context) : {};
  if (unseen && context.wayBack) return { firmware, alsoKeep: [], keepsWayBack: true, unseen, notices: [] };
  if (!old) {
    const isAsked = isWanted(options, context) && code.size > 0;
    const notices = isAsked ? [`${firmware.name} has no reset vector, so no way back is added.`] : [];
    return { firmware, alsoKeep: [], notices };
  }
  const { range } = old;
  const own = Image.at(range.first, bytesOfRoutine(old));
  if (!own.includes(code.within(range))) {
    const reason = `${firmware.name} has data at ${formatRange(range)}, where the chip has its way back.`;
    throw refusal("overwrites-way-back", reason, "flash it together with the application, and --way-back.");
  }
  const alsoKeep = wouldStrand(old, draft) && !code.touches(range) ? [range] : [];
  const whole = wouldStrand(old, draft) && code.touches(range) ? own : Image.EMPTY;
  return {
    firmware: withBytes(firmware, { range, bytes: whole }),
    alsoKeep,
    wayBack: { range, added: Image.EMPTY },
    keepsWayBack: true,
    notices: [],
  };
}

/** What a flash has to write and keep, for the chip to end up with the way back that it should have. */
export async function adjustFlash(firmware: Firmware, options: Options, context: WayBackContext): Promise<Adjusted> {
  const { device } = context.facts;
  checkProcessor(firmware, options.allow);
  const limits = { otherDevices: context.devices, mayWriteLoader: context.facts.viaBridge };
  const { image: code } = imageFor(firmware, device, options, limits);
  if (!code.touches(RESET_VECTOR)) return aroundPiece(firmware, code, options, context);
  const own = routineIn(code);
  // A backup's routine goes with the backup's clock.
  const timedFor = firmware.isBackup ? configAfter(firmware, {}, context) : context.facts.config;
  if (isWanted(options, context) || (own && changesClock(timedFor, configAfter(firmware, options, context)))) {
    const addition = options.patch
      ? await additionToPatch(firmware, options, context)
      : additionOn(firmware, options, context);
    const { range, bytes } = addition;
    const alsoKeep = await neighboursOf(range, code, options, context);
    const wayBack = { range, added: bytes };
    return { firmware: withBytes(firmware, addition), alsoKeep, keptIfUsed: alsoKeep, wayBack, notices: [] };
  }
  if (own) return { firmware, alsoKeep: [], wayBack: { range: own.range, added: Image.EMPTY }, notices: [] };
  const { routine, unseen } = await lookForRoutine(context);
  const losesWayBack = (routine ?? unseen) !== undefined;
  const notices = routine ? ["This chip has a way back, which this flash removes. --way-back keeps it."] : [];
  return { firmware, alsoKeep: [], losesWayBack, notices };
}

/** The chip's word is taken for the routine's timing, but not for where its loader is. */
function leadingToLoader(routine: Routine, { bootVectors }: Device): Routine {
  const entries = bootVectors.map((vector) => vector << 8);
  return entries.includes(routine.loader) ? routine : { ...routine, loader: bootVectors[0] << 8 };
}

/** What a chip should hold if it was flashed with this firmware: with the way back that it has, or that is asked for. */
export async function adjustCheck(
  firmware: Firmware,
  options: Options,
  context: WayBackContext,
): Promise<{ firmware: Firmware; range?: Range }> {
  const own = routineIn(firmware.image);
  if (own || !resetJumpOf(firmware.image)) return { firmware, range: own?.range };
  const held = await routineOn(context);
  const isAsAsked = held && (options.wayBackAt ?? held.range.first) === held.range.first;
  if (!isAsAsked && !isWanted(options, context)) return { firmware };
  try {
    const addition = isAsAsked
      ? leadThrough(firmware, leadingToLoader(held, context.facts.device), [], context.facts.device)
      : additionOn(firmware, options, context);
    return { firmware: withBytes(firmware, addition), range: addition.range };
  } catch (error) {
    // The chip's routine does not go with this firmware, so the comparison shows where they differ.
    if (isAsAsked && error instanceof GuardError) return { firmware };
    throw error;
  }
}
