import { BSB, type Config } from "../device/config.js";
import type { Device } from "../device/device.js";
import { ChipError } from "../errors.js";
import type { Firmware } from "../image/firmware.js";
import { formatBackup } from "../image/write.js";
import type { Stage } from "../isp/events.js";
import { formatRanges, type Range, rangesOf } from "../range.js";
import { counted, hex, named } from "../text.js";
import { changeSentences } from "./changes.js";
import { erasedPages, type Plan, type Step } from "./plan/plan.js";
import type { ReadResult } from "./proof/readback.js";
import type { SectorVerdict, VerifyResult } from "./proof/verify.js";
import type { ChipInfo, FlashResult, WriteResult } from "./session.js";

// Results in words, which the command line and the page share.

export const STAGE_WORDS: Readonly<Record<Stage, string>> = {
  connect: "Connecting",
  inspect: "Reading the configuration",
  compare: "Comparing",
  erase: "Erasing",
  program: "Programming",
  verify: "Verifying",
  read: "Reading",
  configure: "Configuring",
};

export const LEFT_STOPPED =
  "The chip is left stopped in its loader. Reset the board, or run `lpc9isp reset`, to start its program.";

export function chipName({ device, emulated, port }: ChipInfo): string {
  return `the ${emulated ? "emulated " : ""}${device ?? "unknown part"} on ${port}`;
}

export function sectorsWith(status: SectorVerdict["status"], verdicts: readonly SectorVerdict[]): number[] {
  return verdicts.filter((verdict) => verdict.status === status).map(({ sector }) => sector);
}

function stepWords(steps: readonly Step[], { sectorSize, pageSize }: Device): string {
  const sectors = steps.flatMap((step) => ("sector" in step ? [step.sector] : []));
  const pages = steps.flatMap((step) => ("address" in step ? [step.address] : [])).sort((a, b) => a - b);
  const [step] = steps;
  switch (step?.kind) {
    case "erase-sector":
      return `erase ${named("sector", sectors)} (${formatRanges(
        rangesOf(
          sectors.map((n) => n * sectorSize),
          sectorSize,
        ),
      )})`;
    case "erase-page":
      return `erase the pages at ${formatRanges(rangesOf(pages, pageSize))}`;
    case "program":
      return `program ${formatRanges(rangesOf(pages, pageSize))}, skipping blank pages`;
    case "check-sector":
      return `verify ${named("sector", sectors)} by CRC`;
    case "write-config":
      return `write ${step.byte.toUpperCase()} = ${hex(step.value)}h, and read it back`;
    default:
      return "lift configuration protection";
  }
}

/** A line for each run of like steps. */
export function planLines(plan: Plan): string[] {
  const runs: Step[][] = [];
  for (const step of plan.steps.filter(({ kind }) => kind !== "check-erased" && kind !== "check-config")) {
    const run = runs.at(-1);
    if (run?.[0]?.kind === step.kind && "sector" in step) run.push(step);
    else runs.push([step]);
  }
  const saving = plan.carried.length > 0 ? [`save ${formatRanges(plan.carried)} to disk`] : [];
  const wayBack =
    plan.wayBack?.added.size && plan.steps.some((step) => "sector" in step)
      ? [`add the way back at ${formatRanges([plan.wayBack.range])}`]
      : [];
  return [...wayBack, ...saving, ...runs.map((run) => stepWords(run, plan.device))];
}

function afterFlash(info: ChipInfo, { started, config, plan }: FlashResult): string {
  if (started) return "Started.";
  if (plan.hasStart === false) return "It stays in its loader, since it has nothing to start.";
  if (plan.application === "unproved" && config.bootstat & BSB)
    return "It stays in its loader, since its application may not be whole.";
  if (info.bridge) return "Power-cycle the chip to start it.";
  return config.bootstat & BSB
    ? "It stays in its loader; `lpc9isp config set bsb=0` and `lpc9isp reset` start it."
    : "It stays in its loader until the next reset.";
}

export function flashSummary(
  firmware: Firmware,
  info: ChipInfo,
  result: FlashResult,
  seconds: number,
  ending = afterFlash(info, result),
): string {
  const { sectors, unchangedSectors } = result;
  const facts = [
    `${counted(result.pagesProgrammed, "page")} written`,
    `${counted(sectors.length, "sector")} verified by CRC`,
    ...(unchangedSectors.length > 0 ? [`${named("sector", unchangedSectors)} unchanged by read-back`] : []),
    ...(result.plan.wayBack ? [`way back at ${formatRanges([result.plan.wayBack.range])}`] : []),
    `${seconds.toFixed(1)} s at ${info.baud} baud`,
    ...(info.retries > 0 ? [counted(info.retries, "retry", "retries")] : []),
  ];
  const flashed = `Flashed ${firmware.name} to ${chipName(info)}: ${facts.join(", ")}.`;
  return [flashed, ...changeSentences(firmware, result), ending].join(" ");
}

/** For a write whose `verified` is false. It is a failure, even though the user allowed it. */
export function unverifiedError(info: ChipInfo, { unverified }: WriteResult): ChipError {
  const message = `All was written to ${chipName(info)}, but read protection keeps ${named("sector", unverified)} from being verified.`;
  return new ChipError("unverified", message);
}

export function verifySummary(firmware: Firmware, info: ChipInfo): string {
  return `Verified: ${chipName(info)} holds ${firmware.name}.`;
}

export function verifyFailure(firmware: Firmware, info: ChipInfo, result: VerifyResult): ChipError {
  const { sectors, differences, configDifferences } = result;
  const chip = chipName(info);
  const failed = sectorsWith("failed", sectors);
  const unverifiable = sectorsWith("unverifiable", sectors);
  const wrong = [
    ...(differences.length > 0 ? [formatRanges(differences)] : failed.length > 0 ? [named("sector", failed)] : []),
    ...configDifferences.map(
      ({ byte, actual, expected }) => `${byte.toUpperCase()} (${hex(actual)}h, not ${hex(expected)}h)`,
    ),
  ];
  const unknown = unverifiable.length > 0 ? `${named("Sector", unverifiable)} of ${chip} cannot be verified.` : "";
  if (wrong.length === 0) return new ChipError("unverifiable", unknown);
  const message = `${firmware.name} and ${chip} differ at ${wrong.join("; ")}. ${unknown}`;
  return new ChipError("verify-failed", message.trim());
}

export function erasedRanges(plan: Plan): Range[] {
  return rangesOf(erasedPages(plan), plan.device.pageSize);
}

export function eraseSummary(info: ChipInfo, { plan, config }: WriteResult): string {
  const erased = erasedRanges(plan);
  const keepsLoader = erased.every(({ last }) => last < plan.device.loader.first);
  const startsInLoader = erased[0]?.first === 0 && config.bootstat & BSB && keepsLoader;
  const status = startsInLoader ? " The status bit is set, so it starts in its loader." : "";
  const kept = plan.carried.length > 0 ? ` but for the kept ${formatRanges(plan.carried)}` : "";
  return `Erased ${formatRanges(erased) || "nothing"} of ${chipName(info)}, and proved it blank${kept}.${status}`;
}

/** A sector that could not be read must not come back blank and locked, so its security byte is left out too. */
export function backupOf({ image, protectedSectors }: ReadResult, config: Config, part: string): string {
  const saved = Object.entries(config).filter(([byte]) => !protectedSectors.some((sector) => byte === `sec${sector}`));
  return formatBackup(image, Object.fromEntries(saved), part);
}

export function readSummary(info: ChipInfo, { image }: ReadResult, file: string, withConfig: boolean): string {
  const saved = `${formatRanges(image.ranges())}${withConfig ? " and the configuration" : ""}`;
  return `Saved ${saved} of ${chipName(info)} to ${file}, checked against the sector CRCs.`;
}

export function dumpSummary(info: ChipInfo, { image }: ReadResult): string {
  return `Read ${formatRanges(image.ranges())} of ${chipName(info)}, checked against the sector CRCs.`;
}

/** `file` is where the rest was saved, if it was. */
export function readProtectedError(info: ChipInfo, { image, protectedSectors }: ReadResult, file?: string): ChipError {
  const outcome = file ? `${file} has only the rest: ${formatRanges(image.ranges())}.` : "Nothing was saved.";
  const message = `Read protection hides ${named("sector", protectedSectors)} of ${chipName(info)}. ${outcome}`;
  return new ChipError("read-protected", message, "--range can leave them out.");
}

export function configHeading(info: ChipInfo, wasSet: boolean): string {
  return wasSet
    ? `Set and read back on ${chipName(info)}, in effect from the next reset:`
    : `Configuration of ${chipName(info)}:`;
}

/** `config` is undefined for an unknown part. */
export function resetSummary(info: ChipInfo, config: Config | undefined): string {
  const sent = `Sent a reset to ${chipName(info)}.`;
  if (!config) return sent;
  if (!(config.bootstat & BSB)) return `${sent} It starts its application.`;
  // After an erase or an interrupted run, clearing the bit could lock the user out of the loader.
  return `${sent} The status bit is set, so it starts in its loader. If \`lpc9isp verify\` shows the application whole, \`lpc9isp config set bsb=0\` clears the bit.`;
}
