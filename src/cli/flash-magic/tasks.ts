import { BSB, type Config, isReadProtected } from "../../device/config.js";
import { sectorRange, sectorsOf } from "../../device/device.js";
import { applySettings, parseSetting } from "../../device/settings.js";
import { listDevices } from "../../files/devices.js";
import { checkWritable } from "../../files/disk.js";
import { refusal } from "../../flash/allow.js";
import { sectorsUsed } from "../../flash/plan/fit.js";
import { imageFor } from "../../flash/plan/flash-plan.js";
import { erasedPages, type Plan } from "../../flash/plan/plan.js";
import type { ChipInfo, FlashResult, Session } from "../../flash/session.js";
import { type FlashOptions, splitUpdate, type Update } from "../../flash/update.js";
import { chipName, erasedRanges } from "../../flash/wording.js";
import type { Firmware } from "../../image/firmware.js";
import { parseRange } from "../../numbers.js";
import { formatRange, formatRanges, intersection } from "../../range.js";
import { named } from "../../text.js";
import { confirmDecimalAddresses, noteDecimalAddresses } from "../arguments/decimal-addresses.js";
import { flashOptionsOf } from "../arguments/flash-options.js";
import { firmwareGiven } from "../arguments/option-values.js";
import { checkMayEraseUnit, checkMissesUnitData, unitRangesGiven } from "../arguments/unit-data.js";
import { withAllowances } from "../ask.js";
import { Args, type Context } from "../command.js";
import { configOutcome, showConfig } from "../commands/config.js";
import { eraseOutcome } from "../commands/erase.js";
import { showInfo } from "../commands/info.js";
import { saveFlash } from "../commands/read.js";
import { resetChip } from "../commands/reset.js";
import { verifyChip } from "../commands/verify.js";
import { writeData } from "../describe.js";
import { checkBeforeConnecting, flashOutcome, prepareFlash } from "../flashing.js";
import type { Outcome } from "../outcome.js";
import { type Action, type Erasing, erasesNothing, type FlashAction } from "./actions.js";

/** An action that has passed its guards. */
export interface GuardedTask {
  /** What it will write. */
  readonly plan?: Plan;
  /** What else it will do, for a dry run. */
  readonly words?: string;
  run(): Promise<Outcome | Outcome[]>;
}

/** One action, with its files read. It refuses what is unsafe, and writes nothing. */
export type Task = (session: Session) => Promise<GuardedTask>;

const START = parseSetting("bsb=0");

/** Makes a line's actions into tasks. They are guarded in order, and each knows what those before it will have done. */
export class LineTasks {
  /** Only the directives say what is erased, and when the chip starts. */
  private readonly options: FlashOptions;
  private readonly startsLater: boolean;
  /** The line's one erase or flash, as far as it runs before the checks. */
  private written: Update | undefined;
  /** The rest of that flash, which starts the chip once the checks have passed. */
  private closing: Update | undefined;
  /** With no flash on the line, only a verified file with code at address 0 shows that there is something to start. */
  private verifiesStart = false;

  constructor(
    actions: readonly Action[],
    private readonly context: Context,
  ) {
    this.options = { ...flashOptionsOf(context.args), erase: undefined, patch: undefined, after: undefined };
    this.startsLater = actions.some(({ kind }) => kind === "start");
  }

  async taskFor(action: Action): Promise<Task> {
    switch (action.kind) {
      case "info":
        return async (session) => ({ words: "show the part", run: () => showInfo(session, this.context.output) });
      case "config":
        return async (session) => ({ words: "show the configuration", run: () => showConfig(session) });
      case "read":
        return this.readTask(action.path, action.range);
      case "erase":
        return this.eraseTask(action.erase);
      case "flash":
        return this.flashTask(action);
      case "verify":
        return this.verifyTask(action.files);
      case "start":
        return (session) => this.start(session);
      case "reset":
        return async (session) => this.reset(session);
    }
  }

  private readTask(path: string, typedRange: string): Task {
    checkWritable(path);
    noteDecimalAddresses(new Args({ range: typedRange }), this.context.output);
    const range = parseRange(typedRange, "READ");
    return async (session) => {
      const { device } = session;
      await session.read([{ first: range.last, last: range.last }]);
      const config = this.written?.plan.config;
      if (config) await session.trust.readerForDump(await session.readConfig());
      const hidden = sectorsOf(device).filter(
        (sector) => config && isReadProtected(config, sector) && intersection(range, sectorRange(device, sector)),
      );
      if (hidden.length > 0) {
        const reason = `Read protection would hide ${named("sector", hidden)} from READ.`;
        throw refusal("read-protected", reason, "read another range, or leave READ out.");
      }
      return {
        words: `read ${formatRange(range)} to ${path}`,
        run: () => saveFlash(session, { path, range, format: "hex" }, this.context.output),
      };
    };
  }

  private async eraseTask(erase: "all" | Erasing): Promise<Task> {
    checkMayEraseUnit(this.context.args);
    const sectorsOn = erase === "all" ? undefined : await this.sectorsOf(erase);
    const { keep, saved } = this.options;
    return async (session) => {
      await confirmDecimalAddresses(this.context, session.device.flashSize);
      const target = sectorsOn ? { sectors: sectorsOn(session) } : "all";
      const update = await withAllowances(this.context, (allow) =>
        session.prepareErase(target, allow, { keep, keptIfUsed: unitRangesGiven(this.context.args), saved }),
      );
      this.written = update;
      return { plan: update.plan, run: async () => eraseOutcome(session.info, await session.write(update)) };
    };
  }

  private async flashTask({ files, erase, stays }: FlashAction): Promise<Task> {
    const { startsLater } = this;
    const context = { ...this.context, args: this.context.args.withUntyped({ files }) };
    const firmware = await this.firmwareOf(files);
    checkMissesUnitData(firmware, context.args);
    if (typeof erase === "string" || !erasesNothing(erase)) checkMayEraseUnit(context.args);
    await checkBeforeConnecting(firmware, this.options, this.context);
    const sectorsOn = await this.sectorsOf(typeof erase === "string" ? { sectors: [], used: [] } : erase);
    const ending = startsLater ? "It stays in its loader for the rest of the line." : undefined;
    return async (session) => {
      const { clock } = session.connection.transport;
      const sectors = sectorsOn(session);
      const options: FlashOptions = {
        ...this.options,
        ...(typeof erase === "string" ? { erase } : { patch: { erase: { sectors } } }),
        after: stays && !startsLater ? "stay" : "run",
      };
      const whole = await prepareFlash(session, firmware, options, context);
      const [update, closing] = startsLater ? splitUpdate(whole) : [whole];
      this.written = update;
      this.closing = closing;
      const run = async (): Promise<Outcome | Outcome[]> => {
        const start = clock.now();
        const result = await session.runFlash(update, { after: stays ? "stay" : "run" });
        const flashed = flashOutcome(firmware, session.info, result, clock.now() - start, ending);
        if (typeof erase === "string" || erasesNothing(erase)) return flashed;
        return [erasedWithin(result, sectors, session.info), flashed];
      };
      return { plan: update.plan, words: stays || session.info.bridge ? undefined : "reset", run };
    };
  }

  private async verifyTask(files: readonly string[]): Promise<Task> {
    const firmware = await this.firmwareOf(files);
    const { options } = this;
    return async (session) => {
      const { device } = session;
      imageFor(firmware, device, options, { otherDevices: listDevices(), mayWriteLoader: true });
      applySettings(await session.readConfig(), [...firmware.settings, ...(options.settings ?? [])], device);
      const erasesStart = this.written !== undefined && erasedPages(this.written.plan).includes(0);
      this.verifiesStart = firmware.image.get(0) !== undefined && !erasesStart;
      const checks = { ...options, plannedConfig: this.closing?.plan.config };
      return { words: `verify ${firmware.name}`, run: () => verifyChip(session, firmware, checks) };
    };
  }

  private async start(session: Session): Promise<GuardedTask> {
    const { closing, context } = this;
    const update = closing ?? (await this.startAfterVerify(session));
    const shown = [START, ...(closing ? (this.options.settings ?? []) : [])];
    const outcomeOf = (config: Config): Outcome[] =>
      config.bootstat & BSB ? [] : [configOutcome(session, config, shown)];
    if (!update && !this.verifiesStart)
      context.output.notice("No verified file has code at address 0, so the status bit stays as it is.");
    return { plan: update?.plan, run: async () => (update ? outcomeOf((await session.write(update)).config) : []) };
  }

  private async startAfterVerify(session: Session): Promise<Update | undefined> {
    if (!this.verifiesStart) return undefined;
    return withAllowances(this.context, (allow) => session.prepareConfig([START], allow, "whole"));
  }

  private reset(session: Session): GuardedTask {
    if (!session.info.bridge) return { words: "reset", run: () => resetChip(session) };
    if (this.startsLater) return { run: async () => [] };
    throw refusal("needs-loader", "The bridge cannot reset the chip.", "leave out RESET.");
  }

  private async sectorsOf({ sectors, used }: Erasing): Promise<(session: Session) => number[]> {
    const files: Firmware[] = [];
    for (const path of used) files.push(await this.firmwareOf([path]));
    return ({ device }) => [...sectors, ...files.flatMap((file) => sectorsUsed(file, device, listDevices()))];
  }

  private firmwareOf(files: readonly string[]): Promise<Firmware> {
    const args = new Args({ files });
    noteDecimalAddresses(args, this.context.output);
    return firmwareGiven({ args, output: this.context.output });
  }
}

/** The part of a flash that ERASE asked for, as an outcome of its own. */
function erasedWithin(result: FlashResult, sectors: readonly number[], info: ChipInfo): Outcome {
  const steps = result.plan.steps.filter((step) => "sector" in step && sectors.includes(step.sector));
  const unverified = result.unverified.filter((sector) => sectors.includes(sector));
  const erased = erasedRanges({ ...result.plan, steps });
  const data = writeData(info, {
    ...result,
    pagesProgrammed: 0,
    sectors: [],
    unverified,
    verified: unverified.length === 0,
  });
  return {
    data: { ...data, erased },
    text: `Erased ${formatRanges(erased) || "nothing"} of ${chipName(info)} for the new code.`,
  };
}
