import { BSB } from "../device/config.js";
import { applySettings, type Setting } from "../device/settings.js";
import { firmwareOf } from "../image/firmware.js";
import { Image } from "../image/image.js";
import type { Allowance } from "./allow.js";
import { planSettings } from "./plan/config-plan.js";
import { type EraseTarget, planErase } from "./plan/erase-plan.js";
import { erasedPages } from "./plan/plan.js";
import { type FlashOptions, plainUpdate, prepareUpdate, type Update, type UpdateContext } from "./update.js";
import { checkSparesUnseen, wouldStrand } from "./way-back/guards.js";
import { lookForRoutine } from "./way-back/on-chip.js";
import { timingNotices } from "./way-back/timing.js";

// The updates that bring no files: an erase, and a change of configuration. Nothing here writes.

/** What an erase leaves as the chip has it, such as calibration data. */
export type EraseOptions = Pick<FlashOptions, "keep" | "keptIfUsed" | "saved">;

export async function prepareErase(
  target: EraseTarget,
  options: EraseOptions & Pick<FlashOptions, "allow">,
  context: UpdateContext,
): Promise<Update> {
  // Its guards hold for an erase that keeps bytes too.
  const plan = planErase(target, context.facts, options.allow);
  const { routine, unseen } = erasedPages(plan).includes(0) ? {} : await lookForRoutine(context);
  if (!options.keep?.length && !(routine && wouldStrand(routine, plan))) {
    if (unseen && context.wayBack) await checkSparesUnseen(unseen, plan, context, options.allow);
    return plainUpdate(plan, context);
  }
  // To keep bytes is to flash nothing, and to leave the status bit as a plain erase would.
  const after = plan.config.bootstat & BSB ? "stay" : "run";
  const scope = target === "all" ? { erase: target } : { patch: { erase: target } };
  return prepareUpdate(firmwareOf(Image.EMPTY), { ...options, after, ...scope }, context);
}

export async function prepareConfig(
  settings: readonly Setting[],
  { allow, known }: { readonly allow?: readonly Allowance[]; readonly known?: "whole" },
  context: UpdateContext,
): Promise<Update> {
  const { facts, readback } = context;
  const clearsBit = facts.config.bootstat & ~applySettings(facts.config, settings, facts.device).bootstat & BSB;
  const application = known ?? (clearsBit && (await readback.startIsBlank()) ? "none" : "unproved");
  const plan = planSettings(settings, facts, application, allow);
  const stale = timingNotices(facts.config, plan.config);
  const { routine, unseen } = clearsBit || stale.length > 0 ? await lookForRoutine(context) : {};
  const keepsWayBack = Boolean(routine ?? (unseen && context.wayBack));
  const wayBack = routine && { wayBack: { range: routine.range, added: Image.EMPTY } };
  const notices = [...plan.notices, ...(keepsWayBack ? stale : [])];
  return { ...plainUpdate({ ...plan, ...wayBack, notices }, context), keepsWayBack };
}
