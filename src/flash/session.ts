import { BSB, type Config, configBytesOf } from "../device/config.js";
import { applicationRange, type Device } from "../device/device.js";
import type { Setting } from "../device/settings.js";
import type { Firmware } from "../image/firmware.js";
import type { Connection } from "../isp/connection.js";
import type { Report } from "../isp/events.js";
import { formatRange, type Range } from "../range.js";
import { type Allowance, refusal } from "./allow.js";
import { type Identity, unknownPart } from "./identify.js";
import type { KeepStore } from "./keep.js";
import type { Memory } from "./memory.js";
import { planAfterChipErase, type RecoveryOptions } from "./plan/chip-erase-plan.js";
import type { EraseTarget } from "./plan/erase-plan.js";
import { imageFor } from "./plan/flash-plan.js";
import type { ChipFacts, Plan } from "./plan/plan.js";
import { type EraseOptions, prepareConfig, prepareErase } from "./prepare.js";
import { ReadTrust } from "./proof/read-trust.js";
import { type CrcResult, Readback, type ReadResult } from "./proof/readback.js";
import type { RunResult } from "./proof/runner.js";
import { type CheckResult, checkBlank, type VerifyResult, verifyImage } from "./proof/verify.js";
import { locksOut, wayBackWarning } from "./risks.js";
import { type FlashOptions, plainUpdate, prepareUpdate, runUpdate, type Update, type UpdateContext } from "./update.js";
import { adjustCheck } from "./way-back/adjust.js";
import { routineOn } from "./way-back/on-chip.js";

/** The chip and the link to it. */
export interface ChipInfo {
  readonly port: string;
  readonly emulated: boolean;
  /** Null for an unknown signature. */
  readonly device: string | null;
  readonly signature: string;
  readonly loaderVersion: number;
  readonly bootRomVersion: number;
  readonly bridge: boolean;
  readonly baud: number;
  /** Records, readings and sectors that had to be done again so far. */
  readonly retries: number;
}

export interface WriteResult extends RunResult {
  /** False only with the allowance "unverified", for the sectors in `unverified`. */
  readonly verified: boolean;
  readonly unverified: readonly number[];
  readonly config: Config;
  /** The configuration before the write. */
  readonly previousConfig: Config;
  readonly plan: Plan;
}

export interface FlashResult extends WriteResult {
  readonly unchangedSectors: readonly number[];
  /** Whether the chip was reset into its application. */
  readonly started: boolean;
}

export type { EraseOptions };

export interface VerifyOptions
  extends Pick<FlashOptions, "settings" | "skipLoader" | "keep" | "wayBack" | "wayBackAt"> {
  /** @internal In place of the chip's configuration, for a check within a flash that is about to write and prove it. */
  readonly plannedConfig?: Config;
}

export interface SessionContext {
  readonly devices: readonly Device[];
  readonly keepStore?: KeepStore;
  readonly memory?: Memory;
  readonly wayBack?: boolean;
  readonly clockHz?: number;
  readonly report: Report;
}

/** One chip, from connecting to closing. Every write goes through the guards, and is proved by the chip. */
export class Session {
  private isFirstLook = true;
  private lastSeen: Config | undefined;
  private readTrust: ReadTrust | undefined;

  /** Use `connect` or `openSession`. */
  constructor(
    /** @internal The unguarded loader and its link, for the self-test and the diagnosis. */
    readonly connection: Connection,
    private readonly identity: Identity,
    private readonly context: SessionContext,
  ) {}

  get info(): ChipInfo {
    const { transport, versions, loader, speed } = this.connection;
    return {
      port: transport.name,
      emulated: transport.emulated,
      device: this.identity.device?.name ?? null,
      signature: this.identity.signature,
      loaderVersion: versions.loader,
      bootRomVersion: versions.bootRom,
      bridge: loader.isBridge,
      baud: speed.baud,
      retries: loader.link.retries,
    };
  }

  /** Throws for an unknown signature. */
  get device(): Device {
    if (!this.identity.device) throw unknownPart(this.identity.signature);
    return this.identity.device;
  }

  /** Whether the loader had just been started, rather than left listening by an earlier command. */
  get enteredAfresh(): boolean {
    return this.connection.wasFresh;
  }

  /** What the application sent while the reset was still being watched. */
  get earlyOutput(): Uint8Array {
    return this.connection.earlyOutput;
  }

  /** Whether a chip that would be running its application is held in its loader by this session. */
  get holdsApplicationUp(): boolean {
    const { lastSeen, connection } = this;
    return connection.isInLoader && !this.info.bridge && lastSeen !== undefined && !(lastSeen.bootstat & BSB);
  }

  /** @internal */
  get trust(): ReadTrust {
    this.readTrust ??= new ReadTrust(this.connection.loader, this.device);
    return this.readTrust;
  }

  async readConfig(): Promise<Config> {
    return (await this.facts()).config;
  }

  /** Where the chip's way back is. Undefined if it has none, or cannot be read. */
  async findWayBack(): Promise<Range | undefined> {
    return (await routineOn(await this.look()))?.range;
  }

  async setConfig(settings: readonly Setting[], allow?: readonly Allowance[]): Promise<WriteResult> {
    return this.write(await this.prepareConfig(settings, allow));
  }

  /** What `flash` would do. Nothing is written. */
  async plan(firmware: Firmware, options: FlashOptions = {}): Promise<Plan> {
    return (await this.prepareFlash(firmware, options)).plan;
  }

  async flash(firmware: Firmware, options: FlashOptions = {}): Promise<FlashResult> {
    return this.runFlash(await this.prepareFlash(firmware, options), options);
  }

  async verify(firmware: Firmware, options: VerifyOptions = {}): Promise<VerifyResult> {
    const limits = { otherDevices: this.context.devices, mayWriteLoader: true };
    // What does not fit is refused before the chip is looked at.
    imageFor(firmware, this.device, options, limits);
    const context = await this.look();
    const { firmware: expected, range } = await adjustCheck(firmware, options, context);
    const { image } = imageFor(expected, this.device, options, limits);
    const result = await verifyImage(
      context.readback,
      image,
      [...firmware.settings, ...(options.settings ?? [])],
      options,
    );
    if (range && result.passed)
      this.context.report({ kind: "notice", text: `That includes its way back, at ${formatRange(range)}.` });
    return result;
  }

  async erase(target: EraseTarget, allow?: readonly Allowance[], options?: EraseOptions): Promise<WriteResult> {
    return this.write(await this.prepareErase(target, allow, options));
  }

  /** Through the bridge only: erases everything, and writes a loader if one is given. */
  async eraseChip(options: RecoveryOptions): Promise<WriteResult> {
    const context = await this.look();
    const { facts } = context;
    const plan = planAfterChipErase(facts, options);
    await this.connection.loader.eraseChip();
    const erased = { ...facts, config: { ...facts.config, bootstat: 0 } };
    return this.write(this.announced(plainUpdate(plan, { ...context, facts: erased })));
  }

  async blankCheck(): Promise<CheckResult> {
    return checkBlank((await this.look()).readback);
  }

  async crc(sectors?: readonly number[]): Promise<CrcResult> {
    return (await this.look()).readback.crc(sectors);
  }

  /** By default, all flash below the loader. The configuration comes with it, since reading depends on that. */
  async read(
    ranges: readonly Range[] = [applicationRange(this.device)],
  ): Promise<ReadResult & { readonly config: Config }> {
    const { readback, facts } = await this.look();
    return { ...(await readback.read(ranges)), config: facts.config };
  }

  /** @internal Each `prepare` guards a plan and writes nothing, so that it can be shown or confirmed before it runs. */
  async prepareFlash(firmware: Firmware, options: FlashOptions): Promise<Update> {
    return this.announced(await prepareUpdate(firmware, options, await this.look()));
  }

  /** @internal */
  async prepareErase(target: EraseTarget, allow?: readonly Allowance[], options: EraseOptions = {}): Promise<Update> {
    return this.announced(await prepareErase(target, { ...options, allow }, await this.look()));
  }

  /** @internal `known` spares a look at address 0, for a caller that is going to prove the application first. */
  async prepareConfig(settings: readonly Setting[], allow?: readonly Allowance[], known?: "whole"): Promise<Update> {
    return this.announced(await prepareConfig(settings, { allow, known }, await this.look()));
  }

  /** @internal Whether to ask first, and offer the way back. */
  locksOut(update: Update): boolean {
    return locksOut(this.connection, update);
  }

  /** @internal Runs a prepared plan, with no other write in between. */
  async write(update: Update): Promise<WriteResult> {
    const { plan } = update;
    this.lastSeen = undefined;
    const run = await runUpdate(update);
    this.lastSeen = plan.config;
    const text = wayBackWarning(this.connection, update);
    if (text) this.context.report({ kind: "notice", text });
    const { config, unverified } = plan;
    const previousConfig = update.context.facts.config;
    return { ...run, plan, config, previousConfig, unverified, verified: unverified.length === 0 };
  }

  /** @internal */
  async runFlash(update: Update, { after, appBaud }: FlashOptions): Promise<FlashResult> {
    const result = await this.write(update);
    const resets = after !== "stay" && !this.info.bridge;
    if (resets) await this.reset(appBaud);
    return { ...result, unchangedSectors: update.unchangedSectors, started: resets && !(result.config.bootstat & BSB) };
  }

  /** Nothing but `close` and `release` works afterwards. */
  async reset(appBaud?: number): Promise<void> {
    if (this.info.bridge) throw refusal("needs-loader", "The bridge cannot reset the chip.", "power-cycle it.");
    await this.connection.reset(appBaud);
  }

  /** Leaves the loader where the next command finds it, but keeps the port open. */
  release(): Promise<void> {
    return this.connection.release();
  }

  async close(): Promise<void> {
    try {
      await this.release();
    } finally {
      await this.connection.transport.close();
    }
  }

  /** Read afresh for every operation: behind a bridge, the chip can be swapped with the link still up. */
  private async facts(): Promise<ChipFacts> {
    const { device, identity } = this;
    const { loader, versions } = this.connection;
    this.connection.checkIsInLoader();
    this.context.report({ kind: "progress", stage: "inspect" });
    if (!this.isFirstLook && (await loader.signature(identity.signature)) !== identity.signature) {
      throw refusal("chip-changed", "This is no longer the same kind of chip.", "connect again.");
    }
    this.isFirstLook = false;
    const config = await loader.readConfigBytes(configBytesOf(device), { ucfg1: identity.ucfg1 });
    this.lastSeen = config as Config;
    return {
      device,
      config: this.lastSeen,
      bootRom: versions.bootRom,
      loader: loader.isBridge ? undefined : versions.loader,
      viaBridge: loader.isBridge,
    };
  }

  private async look(): Promise<UpdateContext> {
    const facts = await this.facts();
    const chip = { loader: this.connection.loader, trust: this.trust, facts, report: this.context.report };
    return { ...this.context, ...chip, signature: this.identity.signature, readback: new Readback(chip) };
  }

  private announced(update: Update): Update {
    for (const text of update.plan.notices) this.context.report({ kind: "notice", text });
    return update;
  }
}
