import { InputError, InterruptedError } from "../../errors.js";
import { refusal } from "../../flash/allow.js";
import type { SavedBytes } from "../../flash/keep.js";
import { LOCK_OUT_RISK } from "../../flash/risks.js";
import type { Session } from "../../flash/session.js";
import type { FlashOptions, Update } from "../../flash/update.js";
import type { Firmware } from "../../image/firmware.js";
import { formatRange, formatRanges } from "../../range.js";
import type { Consent } from "./consent.js";
import type { Audience } from "./task-run.js";

/** Saved bytes that this update neither keeps nor restores. A damaged store does not stop a flash that keeps nothing. */
async function passedOver({ plan: { kept = [] }, context }: Update): Promise<SavedBytes[]> {
  const waiting = await context.keepStore?.pending(context.signature).catch((error) => {
    if (error instanceof InputError) return [];
    throw error;
  });
  return (waiting ?? []).filter(({ image }) => !kept.some((range) => image.touches(range)));
}

/** Makes a flash's plan, and asks about what it would cost. An answer that changes the options makes the plan anew. */
export class FlashQuestions {
  /** Saved bytes that the user wants no more, once the flash is proved. */
  private unwanted: readonly SavedBytes[] = [];

  constructor(
    private readonly session: Session,
    private readonly firmware: Firmware,
    private options: FlashOptions,
    private readonly consent: Consent,
    private readonly audience: Audience,
  ) {}

  /** Gives the very update that the user has agreed to. Nothing is written. */
  async settle(offersWayBack: boolean): Promise<Update> {
    let update = await this.aboutSavedBytes(await this.prepare());
    if (offersWayBack && this.session.locksOut(update)) update = await this.aboutWayBack(update);
    await this.aboutDisplaced(update);
    return update;
  }

  async dropUnwanted({ context }: Update): Promise<void> {
    for (const saved of this.unwanted) await context.keepStore?.finish(saved, "set aside");
  }

  private prepare(): Promise<Update> {
    return this.consent.to((given) => this.session.prepareFlash(this.firmware, { ...this.options, ...given }));
  }

  private prepareAgain(old: Update, changes: FlashOptions): Promise<Update> {
    this.audience.withdraw(old.plan.notices);
    this.options = { ...this.options, ...changes };
    return this.prepare();
  }

  private async aboutSavedBytes(update: Update): Promise<Update> {
    const waiting = await passedOver(update);
    if (waiting.length === 0) return update;
    const ranges = waiting
      .map(({ image }) => image)
      .reduce((all, image) => all.overlay(image))
      .ranges();
    const answer = await this.audience.ask({
      title: "Saved bytes are waiting",
      text: `An interrupted flash saved ${formatRanges(ranges)} from a ${update.plan.device.name}, and this flash does not keep those addresses. If this is that chip, it will be left without them.`,
      choices: [
        { value: "discard", label: "Discard them", isRisky: true },
        { value: "ignore", label: "Go on without them", isRisky: true },
        { value: "keep", label: "Keep those ranges" },
      ],
    });
    if (!answer) throw new InterruptedError("nothing was written.");
    if (answer === "keep") {
      const keep = [...(this.options.keep ?? []), ...ranges];
      this.audience.addArguments(...ranges.flatMap((range) => ["--keep", formatRange(range)]));
      this.audience.adopt({ keep: keep.map(formatRange) });
      return this.prepareAgain(update, { keep });
    }
    if (answer === "discard") {
      this.unwanted = waiting;
      this.audience.withdraw(update.plan.notices.filter((text) => waiting.some(({ id }) => text.includes(id))));
    }
    return update;
  }

  private async aboutWayBack(plain: Update): Promise<Update> {
    const answer = await this.audience.ask({
      title: "Add the way back?",
      text: `${LOCK_OUT_RISK} The way back is a small routine, added to your program, with which three wires stay enough.`,
      choices: [
        { value: "without", label: "Flash without", isRisky: true },
        { value: "way-back", label: "Add the way back" },
      ],
    });
    if (answer === "without") return plain;
    const update = answer ? await this.prepareAgain(plain, { wayBack: true }) : undefined;
    if (!update?.plan.wayBack) {
      throw refusal("would-lock-out", LOCK_OUT_RISK, "add --way-back, or give the --profile of your entry circuit.");
    }
    this.audience.addArguments("--way-back");
    this.audience.adopt({ "way-back": true });
    return update;
  }

  private async aboutDisplaced({ plan: { displaced = [] } }: Update): Promise<void> {
    if (displaced.length === 0) return;
    const reason = `${this.firmware.name} shares its erase with ${formatRanges(displaced)}.`;
    const answer = await this.audience.ask({
      title: "Erase more than the file replaces?",
      text: `${reason} The chip has data there, and the file has none.`,
      choices: [{ value: "erase", label: "Erase that too", isRisky: true }],
    });
    if (!answer) throw refusal("would-erase-more", reason, "add --patch to change only the file's own bytes.");
  }
}
