import { BSB } from "../../device/config.js";
import { contains, formatRanges, intersection, type Range, rangeOf, rangesOf } from "../../range.js";
import { type Allowance, demand, refusal } from "../allow.js";
import { erasedPages, type Plan } from "../plan/plan.js";
import type { Readback } from "../proof/readback.js";
import type { Chip } from "../proof/runner.js";
import { mayHoldPartOfRoutine, type Routine } from "./routine.js";
import { changesClock } from "./timing.js";

// For plans that leave the reset vector alone, so that it goes on leading to the routine that the chip has.

const WITH_THE_APPLICATION = "flash it together with the whole application, and --way-back";

export function keepsVector(plan: Plan): boolean {
  return !erasedPages(plan).includes(0) || (plan.kept ?? []).some((range) => contains(range, 0));
}

function erasedWithin(range: Range, plan: Plan): Range[] {
  return erasedPages(plan)
    .map((page) => rangeOf(page, plan.device.pageSize))
    .filter((page) => intersection(page, range));
}

/** Whether a plan erases the routine and leaves the reset vector, which would then lead nowhere. */
export function wouldStrand({ range }: Routine, plan: Plan): boolean {
  return keepsVector(plan) && erasedWithin(range, plan).length > 0;
}

/** Refuses to start a chip on a clock that its routine is not timed for, since it might never answer again. */
export function checkKeepsTiming(plan: Plan, { facts }: Chip): void {
  if (plan.config.bootstat & BSB || !changesClock(facts.config, plan.config)) return;
  const reason = "This changes the clock, and the chip's way back is timed for the old one.";
  throw refusal("way-back-needs-timing", reason, `${WITH_THE_APPLICATION}.`);
}

/** Guards a routine that the user counts on, and that may be anywhere in `unseen`. */
export async function checkSparesUnseen(
  unseen: Range,
  plan: Plan,
  { readback }: { readonly readback: Readback },
  allow?: readonly Allowance[],
): Promise<void> {
  if (plan.config.bootstat & BSB || !keepsVector(plan)) return;
  const suspects: number[] = [];
  for (const page of erasedWithin(unseen, plan)) {
    const held = await readback.readIfPossible([page]);
    if (!held || mayHoldPartOfRoutine(held.slice(page, 0), plan.device)) suspects.push(page.first);
  }
  if (suspects.length === 0) return;
  const where = formatRanges(rangesOf(suspects, plan.device.pageSize));
  const risk = `This erases ${where}, where the way back may be: the chip cannot be read to tell. Without it, a reset starts neither your program nor the loader.`;
  demand(allow, "no-fallback", risk, "flash the whole application instead");
}
