import { BSB, securityOf } from "../device/config.js";
import { type Device, sectorRange, sectorsOf } from "../device/device.js";
import { ChipError, LinkError } from "../errors.js";
import type { Firmware } from "../image/firmware.js";
import { Image } from "../image/image.js";
import { formatRanges, intersection, type Range, rangesOf } from "../range.js";
import { refusal } from "./allow.js";
import {
  type ApplicationContext,
  applicationAfter,
  bringsApplication,
  type Change,
  fingerprintOf,
} from "./application.js";
import { Custody } from "./custody.js";
import { displacedBy } from "./displaced.js";
import type { KeepStore, SavedChoice } from "./keep.js";
import { type Leftovers, NO_LEFTOVERS, resolveLeftovers } from "./leftovers.js";
import { imageFor, type PlanOptions, planFlash, type Survey } from "./plan/flash-plan.js";
import { type Plan, splitAtConfig } from "./plan/plan.js";
import { Readback } from "./proof/readback.js";
import { type RunResult, runPlan } from "./proof/runner.js";
import type { WayBackOptions } from "./way-back/addition.js";
import { adjustFlash, type WayBackContext } from "./way-back/adjust.js";
import { checkKeepsTiming, checkSparesUnseen } from "./way-back/guards.js";
import { timingNotices } from "./way-back/timing.js";

export interface FlashOptions extends PlanOptions, WayBackOptions {
  /** Leaves alone the sectors that read back as they should be, which spares the flash when little has changed. */
  readonly skipUnchanged?: boolean;
  /** What to do with kept bytes that an interrupted run saved. Without it, a flash that is in doubt fails, to ask. */
  readonly saved?: SavedChoice;
  /** The application's rate, for listening to it from its first character. */
  readonly appBaud?: number;
}

export interface UpdateContext extends WayBackContext, ApplicationContext {
  readonly devices: readonly Device[];
  readonly keepStore?: KeepStore;
}

/** A guarded plan, with all that had to be read from the chip to make it. This is what is shown, and what is run. */
export interface Update {
  readonly plan: Plan;
  readonly context: UpdateContext;
  readonly unchangedSectors: readonly number[];
  /** Kept bytes that will be off the chip for a moment. */
  readonly carried: Image;
  readonly leftovers: Leftovers;
  /** The whole application that the plan will leave, where a rerun could not tell that from its files alone. */
  readonly goal?: string;
  /** Whether a whole application is left waiting behind the status bit. */
  readonly waits?: boolean;
  /** Whether the chip has a way back now, or may have one that cannot be read, and will have none. */
  readonly losesWayBack?: boolean;
  /** Whether the way back stays that the chip has, or that the user says it has. */
  readonly keepsWayBack?: boolean;
}

/** For a plan that carries nothing over. */
export function plainUpdate(plan: Plan, context: UpdateContext): Update {
  return { plan, context, unchangedSectors: [], carried: Image.EMPTY, leftovers: NO_LEFTOVERS };
}

async function findUnchanged(plan: Plan, { facts, readback, report }: UpdateContext): Promise<number[]> {
  const { device, config } = facts;
  const checks = plan.steps.filter((step) => step.kind === "check-erased");
  const unchanged: number[] = [];
  for (const [done, { sector, pages }] of checks.entries()) {
    report({ kind: "progress", stage: "compare", done, total: checks.length });
    // The erase would also clear a security byte, so such a sector is not unchanged.
    if (securityOf(config, sector) !== 0) continue;
    const ranges = pages ? rangesOf(pages, device.pageSize) : [sectorRange(device, sector)];
    if (await readback.alreadyHolds(plan.image, ranges)) unchanged.push(sector);
  }
  return unchanged;
}

/** Where flash cannot be read, bytes can be kept only in sectors whose CRC is that of blank flash. */
async function findBlank(carried: readonly Range[], isPatch: boolean, context: UpdateContext): Promise<number[]> {
  const { device } = context.facts;
  const blank: number[] = [];
  for (const sector of sectorsOf(device)) {
    if (!carried.some((range) => intersection(range, sectorRange(device, sector)))) continue;
    if ((await context.readback.fillByCrc(sector)) !== undefined) blank.push(sector);
    else if (isPatch) {
      const reason = `Flash cannot be read here, so the bytes around the patch in sector ${sector} cannot be kept.`;
      throw refusal("cannot-keep", reason, "flash the whole application, with the patch in it.");
    }
  }
  return blank;
}

/** Reads what the plan depends on, and writes nothing. Each look at the chip refines a draft; the last one counts. */
async function planUpdate(firmware: Firmware, options: FlashOptions, context: UpdateContext): Promise<Update> {
  const { facts, readback } = context;
  const isPatch = Boolean(options.patch);
  let survey: Survey = { otherDevices: context.devices };
  let plan = planFlash(firmware, facts, options, survey);
  const replan = (more: Survey): void => {
    survey = { ...survey, ...more };
    plan = planFlash(firmware, facts, options, survey);
  };
  if (plan.carried.length > 0 && !(await readback.canRead()))
    replan({ blankSectors: await findBlank(plan.carried, isPatch, context) });

  const leftovers = await resolveLeftovers(plan.kept ?? [], options.saved, context);
  if (leftovers.restored.size > 0) replan({ restored: leftovers.restored });
  if (plan.carried.length > 0 && !context.keepStore) {
    throw refusal("cannot-keep", "Kept bytes would have to be erased, and there is nowhere to save them first.");
  }
  const { image: carried } = await readback.read(plan.carried);
  const image = plan.image.overlay(carried);

  const { image: code } = imageFor(firmware, facts.device, options, { mayWriteLoader: true });
  const change: Change = { plan: { ...plan, image }, code, isPatch, keep: options.keep ?? [] };
  const application = await applicationAfter(change, context);
  const leansOnChip = application === "whole" && !(await bringsApplication(change, readback));
  const goal = leansOnChip && context.memory ? await fingerprintOf(context, change.plan) : undefined;
  const displaced = options.erase === "all" ? [] : await displacedBy(change, readback);

  const cannotCompare = options.skipUnchanged && !(await readback.canRead());
  const unchangedSectors = options.skipUnchanged && !cannotCompare ? await findUnchanged(change.plan, context) : [];
  if (application !== "whole" || unchangedSectors.length > 0) replan({ application, unchangedSectors });

  const notices = [...plan.notices, ...leftovers.notices];
  if (cannotCompare) notices.push("Flash cannot be read here, so no sector is skipped as unchanged.");
  if (displaced.length > 0) {
    const lost = `${formatRanges(displaced)}, which the chip has and ${firmware.name} has not`;
    notices.push(`This erases ${lost}. --patch changes only the file's own bytes.`);
  }
  if (plan.presumedBlank?.length) {
    notices.push(`Flash cannot be read here, so ${formatRanges(plan.presumedBlank)} is taken to be blank by its CRC.`);
  }
  return {
    plan: { ...plan, image, notices, displaced },
    context,
    unchangedSectors,
    carried: plan.carried.reduce((all, range) => all.overlay(carried.within(range)), Image.EMPTY),
    leftovers,
    goal,
    waits: options.after === "stay" && application === "whole" && (plan.config.bootstat & BSB) !== 0,
  };
}

export async function prepareUpdate(given: Firmware, options: FlashOptions, context: UpdateContext): Promise<Update> {
  const adjusted = await adjustFlash(given, options, context);
  const { firmware, alsoKeep, wayBack, losesWayBack, keepsWayBack, unseen, notices } = adjusted;
  const keep = [...(options.keep ?? []), ...alsoKeep];
  const keptIfUsed = [...(options.keptIfUsed ?? []), ...(adjusted.keptIfUsed ?? [])];
  const update = await planUpdate(firmware, { ...options, keep, keptIfUsed }, context);
  const { plan } = update;
  if (keepsWayBack) checkKeepsTiming(plan, context);
  if (unseen) await checkSparesUnseen(unseen, plan, context, options.allow);
  const staleNotices = keepsWayBack ? timingNotices(context.facts.config, plan.config) : [];
  const all = [...plan.notices, ...notices, ...staleNotices];
  return { ...update, losesWayBack, keepsWayBack, plan: { ...plan, ...(wayBack && { wayBack }), notices: all } };
}

/** The work is done and proved, so a failure here only costs a later run its evidence. */
async function rememberAsWhole({ context, plan }: Update): Promise<void> {
  if (!context.memory) return;
  const facts = { ...context.facts, config: plan.config };
  try {
    const fingerprint = await fingerprintOf({ ...context, facts, readback: new Readback({ ...context, facts }) });
    if (fingerprint) context.memory.add(fingerprint);
  } catch (error) {
    if (!(error instanceof LinkError || error instanceof ChipError)) throw error;
  }
}

/** Splits an update where its flash is proved, so that more can be checked before the configuration is written. */
export function splitUpdate(update: Update): [Update, Update] {
  const { context, waits, keepsWayBack } = update;
  const [flash, config] = splitAtConfig(update.plan, context.facts.config);
  const facts = { ...context.facts, config: flash.config };
  return [
    { ...update, plan: flash, waits: false },
    { ...plainUpdate(config, { ...context, facts }), waits, keepsWayBack },
  ];
}

function writeFlash({ plan, carried, leftovers, context, goal }: Update): Promise<RunResult> {
  const custody = new Custody(carried, leftovers, context);
  return custody.during(() => {
    if (goal) context.memory?.add(goal);
    return runPlan(plan, context, custody);
  });
}

export async function runUpdate(update: Update): Promise<RunResult> {
  const [flash, config] = splitUpdate(update);
  const result = await writeFlash(flash);
  await runPlan(config.plan, config.context);
  if (update.waits) await rememberAsWhole(update);
  return result;
}
