import { CLKDBL, CLOCK_SOURCES, type Config, CWP, FOSC, FOSC_RC, FOSC_WATCHDOG } from "../device/config.js";
import { RC_CLOCK_HZ, WATCHDOG_HZ } from "../device/device.js";
import { InterruptedError, IspError, withAdvice } from "../errors.js";
import { type Allowance, NotAllowedError, refusal } from "../flash/allow.js";
import type { SavedChoice } from "../flash/keep.js";
import type { SessionOptions } from "../flash/open-session.js";
import { hex } from "../text.js";
import type { Transport } from "../transport/transport.js";
import { type Backup, type BackupStore, resolveBackups } from "./backups.js";
import { askPastPageEnd, askReprogramming, Scratch } from "./cells.js";
import { askProbes, type Probes } from "./probe.js";
import { askRates, type Rates } from "./rates.js";
import { type Findings, REPORT_FORMAT, type SelftestReport } from "./report.js";
import { checkHolds, putBack, readChip, type SavedChip, workspaceOf } from "./saved-chip.js";
import { askSecurity } from "./security.js";
import { SpareChip } from "./spare-chip.js";
import { askOverrun, askTimes } from "./timing.js";

const NO_RATES: Rates = { fastestCleanBaud: null, slowestFaultyBaud: null, isLost: false };

export interface SelftestOptions extends SessionOptions {
  readonly allow?: readonly Allowance[];
  readonly backups: BackupStore;
  readonly probes: Probes;
  /** The version of lpc9isp, for the report. */
  readonly version: string;
  /** What to do with a chip that an unfinished run saved. */
  readonly saved?: SavedChoice;
  /** Hears what the test is about to do. */
  readonly onStage?: (words: string) => void;
  /** Hears where the chip was saved, before anything is written. */
  readonly onSaved?: (id: string) => void;
}

export interface SelftestResult {
  readonly report: SelftestReport;
  /** Why the chip could not be put back. The findings hold all the same. */
  readonly failure?: IspError;
  /** Whether a faulty rate lost the link, after the chip had been put back. */
  readonly needsPowerCycle: boolean;
}

export function demandSpareChip(allow: readonly Allowance[] | undefined): void {
  const risk =
    "The self-test erases, reprograms and secures parts of the chip, in ways that were never tried on silicon.";
  const advice = "use a chip that you can spare, on a board that is safe with its pins idle; ";
  if (!allow?.includes("spare-chip")) throw new NotAllowedError("spare-chip", risk, advice);
}

function checkIsTestable({ session, device }: SpareChip, config: Config): void {
  if (session.info.bridge) {
    throw refusal(
      "needs-loader",
      "The self-test asks about the chip's own loader.",
      "connect to it without the bridge.",
    );
  }
  if (!device.bootVectors.includes(config.bootvec)) {
    const reason = `The boot vector is ${hex(config.bootvec)}h, so an interrupted test might not restart in the factory's loader.`;
    throw refusal(
      "needs-factory-vector",
      reason,
      `\`lpc9isp config set bootvec=0x${hex(device.bootVectors[0])}\` mends it.`,
    );
  }
  if (config.bootstat & CWP) {
    const hint = "lift it with `lpc9isp config set cwp=off`, or use another chip.";
    throw refusal(
      "config-protected",
      "The configuration is protected (CWP), and the self-test needs the status bit.",
      hint,
    );
  }
}

function nominalClock({ ucfg1, ucfg2 = 0 }: Config, crystalHz: number | undefined): number | undefined {
  if ((ucfg1 & FOSC) === FOSC_RC) return RC_CLOCK_HZ * (ucfg2 & CLKDBL ? 2 : 1);
  return (ucfg1 & FOSC) === FOSC_WATCHDOG ? WATCHDOG_HZ : crystalHz;
}

async function ask(
  chip: SpareChip,
  sector: number,
  readRecord: Findings["readRecord"],
  options: SelftestOptions,
): Promise<Omit<Findings, keyof Rates>> {
  const { onStage } = options;
  const nominalHz = nominalClock(await chip.session.readConfig(), options.clockHz);
  onStage?.("Testing the flash cells");
  await chip.setStatusBit(true);
  const scratch = await Scratch.open(chip, sector);
  const pastPageEnd = await askPastPageEnd(scratch);
  const reprogramming = await askReprogramming(scratch);
  onStage?.("Timing the writes");
  const times = await askTimes(scratch);
  const overrunKeeps = await askOverrun(chip);
  onStage?.("Running the firmware library");
  const { clockHz, ...iap } = await askProbes(scratch, options.probes);
  onStage?.("Testing the security bits");
  const { errorsHidden, ...security } = await askSecurity(scratch);
  return {
    erased: scratch.erased,
    errorsHidden,
    pageWraps: pastPageEnd && pastPageEnd === "wraps",
    pastPageEnd,
    reprogramming,
    ...times,
    overrunKeeps,
    clockHz,
    clockErrorPercent: clockHz && nominalHz ? Math.round(1000 * (clockHz / nominalHz - 1)) / 10 + 0 : null,
    readRecord,
    ...security,
    ...iap,
  };
}

/** Puts the chip back from whatever state the link is in. It gives the failure, if there is one. */
async function restore(chip: SpareChip, backup: Backup, options: SelftestOptions): Promise<IspError | undefined> {
  options.onStage?.("Putting the chip back");
  chip.ignoreInterruption();
  try {
    await chip.reconnect();
    await putBack(chip, backup);
    return undefined;
  } catch (error) {
    if (!(error instanceof IspError)) throw error;
    return error;
  }
}

function notRestored(error: IspError, { id }: Backup): IspError {
  if (error.code === "security-stuck") return withAdvice(error, `the chip as it was is saved in ${id}.`);
  const state = "the chip could not be put back; if it was changed, it starts in its loader after a power cycle.";
  return withAdvice(error, `${state} \`lpc9isp flash\` restores it from ${id}, and so does another self-test.`);
}

/** Reads the chip, having first put back what an unfinished run saved of it. */
async function readOriginal(chip: SpareChip, options: SelftestOptions): ReturnType<typeof readChip> {
  const { backups, probes } = options;
  const { device } = chip;
  const { signature, bootRomVersion: bootRom } = chip.session.info;
  const found = await readChip(chip);
  const pending = await backups.pending(signature);
  const { restore: backup, settled } = resolveBackups(
    pending,
    { ...found.saved, device, bootRom },
    probes,
    options.saved,
  );
  if (backup) {
    options.onStage?.("Putting back what an unfinished self-test saved");
    chip.writable = workspaceOf(backup, device, bootRom)?.sectors ?? [];
    await putBack(chip, backup).catch((error) => {
      throw error instanceof IspError ? notRestored(error, backup) : error;
    });
  }
  for (const each of settled) await backups.finish(each, "set aside");
  return backup ? { ...found, saved: (await readChip(chip)).saved } : found;
}

function describeChip(
  { session }: SpareChip,
  { config }: SavedChip,
  options: SelftestOptions,
): Omit<SelftestReport, "findings"> {
  const { emulated, signature, loaderVersion, bootRomVersion } = session.info;
  return {
    format: REPORT_FORMAT,
    version: 1,
    lpc9isp: options.version,
    emulated,
    // The name in a user's device file could be anything.
    device: options.devices.find(({ signatures }) => signatures.includes(signature))?.name ?? null,
    signature,
    loaderVersion,
    bootRomVersion,
    clockSource: CLOCK_SOURCES.find(({ value }) => value === ((config.ucfg1 ?? 0) & FOSC))?.name ?? "undefined",
  };
}

/** This comes after the chip is back, so that a rate which loses the link costs no more than a power cycle. */
async function tryRates(chip: SpareChip, backup: Backup, options: SelftestOptions): Promise<Rates> {
  let outcome: "done" | "set aside" = "set aside";
  try {
    if (options.signal?.aborted) throw new InterruptedError();
    options.onStage?.("Trying each rate");
    const rates = await askRates(chip, options);
    // Many faults together could have made a record that was not meant.
    if (rates.slowestFaultyBaud !== null && !rates.isLost) await checkHolds(chip, backup);
    if (!rates.isLost) outcome = "done";
    return rates;
  } catch (error) {
    if (!(error instanceof IspError)) throw error;
    throw withAdvice(error, `the chip had already been put back, and a copy of it stays in ${backup.id}.`);
  } finally {
    await options.backups.finish(backup, outcome);
  }
}

async function testChip(chip: SpareChip, options: SelftestOptions): Promise<SelftestResult> {
  const { backups } = options;
  const { signature, bootRomVersion } = chip.session.info;
  checkIsTestable(chip, await chip.session.readConfig());
  options.onStage?.("Saving the chip");
  const { saved, readRecord } = await readOriginal(chip, options);
  const workspace = workspaceOf(saved, chip.device, bootRomVersion);
  if (!workspace) {
    const reason = `No sector outside the loader's can be saved: each is secured${readRecord === "works" ? "" : ", or holds code that this loader cannot read"}.`;
    throw refusal(
      "no-free-sector",
      reason,
      "use another chip: erasing this one would lose code that cannot be read out.",
    );
  }
  const backup = await backups.save(signature, chip.device.name, saved);
  options.onSaved?.(backup.id);
  chip.writable = workspace.sectors;

  const [asked] = await Promise.allSettled([ask(chip, workspace.scratch, readRecord, options)]);
  const failure = await restore(chip, backup, options);
  if (asked.status === "rejected") {
    if (!failure) await backups.finish(backup, "done");
    if (!(asked.reason instanceof IspError)) throw asked.reason;
    throw failure ? notRestored(asked.reason, backup) : withAdvice(asked.reason, "the chip was put back as it was.");
  }
  const description = describeChip(chip, saved, options);
  const { isLost, ...rates } = failure ? NO_RATES : await tryRates(chip, backup, options);
  const report = { ...description, findings: { ...asked.value, ...rates } };
  return { report, failure: failure && notRestored(failure, backup), needsPowerCycle: isLost };
}

/** Saves a spare chip, asks it what the sources leave open, and puts it back. The transport stays open. */
export async function selftest(transport: Transport, options: SelftestOptions): Promise<SelftestResult> {
  demandSpareChip(options.allow);
  const chip = await SpareChip.open(transport, options);
  try {
    return await testChip(chip, options);
  } finally {
    await chip.session.release();
  }
}
