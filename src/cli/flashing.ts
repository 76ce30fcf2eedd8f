import { listDevices, loadDevice } from "../files/devices.js";
import { sha256Of } from "../files/firmware.js";
import { refusal } from "../flash/allow.js";
import { sectorsNotInBackup } from "../flash/changes.js";
import { checkProcessor } from "../flash/plan/fit.js";
import { imageFor } from "../flash/plan/flash-plan.js";
import { LOCK_OUT_RISK } from "../flash/risks.js";
import type { ChipInfo, FlashResult, Session } from "../flash/session.js";
import type { FlashOptions, Update } from "../flash/update.js";
import { jumpAtStart, RESET_VECTOR } from "../flash/way-back/addition.js";
import { chipName, flashSummary } from "../flash/wording.js";
import type { Firmware } from "../image/firmware.js";
import { formatRanges } from "../range.js";
import { confirmDecimalAddresses } from "./arguments/decimal-addresses.js";
import { profileOf } from "./arguments/option-values.js";
import { keptFor, unitRangesGiven } from "./arguments/unit-data.js";
import { ask, withAllowances } from "./ask.js";
import type { Context } from "./command.js";
import { confirm } from "./confirm.js";
import { writeOutcome } from "./describe.js";
import type { Outcome } from "./outcome.js";

// The steps of a flash that `flash` and `fm` share.

/** Refuses what the files and the named part already show to be wrong, before the port opens. */
export async function checkBeforeConnecting(
  firmware: Firmware,
  options: FlashOptions,
  context: Context,
): Promise<void> {
  const { args } = context;
  await withAllowances(context, async (allow) => checkProcessor(firmware, allow));
  const isPiece = !firmware.image.touches(RESET_VECTOR);
  if (!isPiece && (args.flag("way-back") || options.wayBackAt !== undefined)) jumpAtStart(firmware);
  const device = args.parsed("device", loadDevice);
  if (!device) return;
  imageFor(firmware, device, options, { otherDevices: listDevices(), mayWriteLoader: profileOf(args).bridge });
}

export function flashOutcome(
  firmware: Firmware,
  info: ChipInfo,
  result: FlashResult,
  milliseconds: number,
  ending?: string,
): Outcome {
  const seconds = Math.round(milliseconds) / 1000;
  const { started, unchangedSectors } = result;
  const { wayBack } = result.plan;
  const more = {
    bytes: firmware.image.size,
    sha256: sha256Of(wayBack ? firmware.image.overlay(wayBack.added) : firmware.image),
    wayBack: wayBack?.range ?? null,
    unchangedSectors,
    sectorsNotInBackup: sectorsNotInBackup(firmware, result.plan.device),
    started,
    seconds,
  };
  return writeOutcome(info, result, flashSummary(firmware, info, result, seconds, ending), more);
}

/** Gives the update that the user chooses. */
async function offerWayBack(plain: Update, withWayBack: () => Promise<Update>, context: Context): Promise<Update> {
  const stop = refusal("would-lock-out", LOCK_OUT_RISK, "add --way-back, or give the --profile of your entry circuit.");
  const question = `${LOCK_OUT_RISK}\nAdd the way back (--way-back), so that three wires are enough? [Y/n, or q to stop] `;
  const answer = (await ask(question, context)).trim();
  if (/^no?$/i.test(answer)) return plain;
  if (!/^(y(es)?)?$/i.test(answer)) throw stop;
  const update = await withWayBack();
  if (!update.plan.wayBack) throw stop;
  context.output.notice("From now on, give --way-back to each command for this chip.");
  return update;
}

/**
 * Makes and guards the plan, and asks a terminal about whatever it would cost. Nothing is written. `isRepeat` is for a
 * later flash of --watch, whose user has answered about the addresses and the way back.
 */
export async function prepareFlash(
  session: Session,
  firmware: Firmware,
  options: FlashOptions,
  context: Context,
  isRepeat = false,
): Promise<Update> {
  const asks = context.output.interactive && !context.args.flag("dry-run");
  if (asks && !isRepeat) await confirmDecimalAddresses(context, session.device.flashSize);
  const keep = keptFor(firmware, options.keep ?? [], context.args);
  if (keep.length < (options.keep?.length ?? 0))
    context.output.notice(`The unit's own data comes from ${firmware.name} instead, which is a backup.`);
  const keptIfUsed = unitRangesGiven(context.args);
  const prepare = (more?: FlashOptions): Promise<Update> =>
    withAllowances(context, (allow) =>
      session.prepareFlash(firmware, { ...options, ...more, keep, keptIfUsed, allow }),
    );
  const plain = await prepare();
  const isOffered = asks && !isRepeat && session.locksOut(plain);
  const update = isOffered ? await offerWayBack(plain, () => prepare({ wayBack: true }), context) : plain;
  const { displaced = [] } = update.plan;
  if (asks && displaced.length > 0 && !(await confirm(`Erase ${formatRanges(displaced)} too?`, context))) {
    const reason = `${firmware.name} shares its erase with ${formatRanges(displaced)}.`;
    throw refusal("would-erase-more", reason, "add --patch to change only the file's own bytes.");
  }
  return update;
}

/** What a dry run prints. */
export function planText(info: ChipInfo, lines: readonly string[]): string {
  const numbered = lines.map((line, index) => `${String(index + 1).padStart(3)}. ${line}`);
  return [`The plan for ${chipName(info)}:`, ...numbered, "Nothing was written."].join("\n");
}
