import { BSB, type Config, CWP, DCCP } from "../../device/config.js";
import { type Allowance, demand, refusal } from "../allow.js";
import type { Application, ChipFacts } from "./plan.js";

// The rule: a run clears the status bit by itself only over a whole application. The user's own bsb=0 is taken as their
// word for that, but not where address 0 is blank. Once the bit is clear, many boards have no way back to the loader.

export const FIRST_ROM_WITH_PROTECTION = 3;

export const STAYS_NOTICES: Readonly<Record<Application, readonly string[]>> = {
  whole: [],
  none: ["There is no code at address 0, so the status bit stays set and the chip stays in its loader."],
  unproved: [
    "The status bit was set, so the application may be half written, and the chip stays in its loader. Flash the whole application; or, if `lpc9isp verify` passes it, start it with `lpc9isp config set bsb=0`.",
  ],
};

/** Whether ISP can never again change UCFG1, UCFG2, the boot vector or the status byte. */
export function isConfigFrozen({ config, bootRom, viaBridge }: ChipFacts): boolean {
  return bootRom >= FIRST_ROM_WITH_PROTECTION && !viaBridge && (config.bootstat & (CWP | DCCP)) === (CWP | DCCP);
}

/** The status byte that a flash ends with, before the user's settings. */
export function statusByteAfter(facts: ChipFacts, application: Application, wantsToRun: boolean): number {
  const { bootstat } = facts.config;
  if (wantsToRun && application === "whole") return bootstat & ~BSB;
  return isConfigFrozen(facts) ? bootstat : bootstat | BSB;
}

/** Refuses settings that would clear the bit with nothing to start. */
export function checkMayClear(from: Config, to: Config, application: Application, allow?: readonly Allowance[]): void {
  if (application !== "none" || !(from.bootstat & ~to.bootstat & BSB)) return;
  const risk = "There is no code at address 0: with the status bit clear, a reset starts neither that nor the loader.";
  demand(allow, "no-fallback", risk, "flash an application, which clears the bit");
}

export function freezesInLoader(facts: ChipFacts, to: Config): boolean {
  return (to.bootstat & BSB) !== 0 && !isConfigFrozen(facts) && isConfigFrozen({ ...facts, config: to });
}

/** A flash that leaves the bit set means to clear it later, which protection would rule out. */
export function checkCanStartLater(facts: ChipFacts, to: Config): void {
  if (!freezesInLoader(facts, to)) return;
  throw refusal(
    "frozen-in-loader",
    "CWP and DCCP would be set along with the status bit, so the chip could never start its application.",
    "set them in the step that starts the chip: `lpc9isp config set bsb=0 cwp=on dccp=on`.",
  );
}
