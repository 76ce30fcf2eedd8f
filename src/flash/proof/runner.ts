import { BSB, type ConfigByte } from "../../device/config.js";
import { type Device, sectorRange } from "../../device/device.js";
import { ChipError, IspError, withAdvice } from "../../errors.js";
import type { Image } from "../../image/image.js";
import type { EraseCommand, Loader, Page } from "../../isp/commands/loader.js";
import type { Report, Stage } from "../../isp/events.js";
import { rangeOf } from "../../range.js";
import { hex } from "../../text.js";
import type { ChipFacts, ConfigStep, Plan, SectorStep, Step } from "../plan/plan.js";
import { type EraseCheck, Prover } from "./prover.js";
import type { ReadTrust } from "./read-trust.js";
import { redoablePages } from "./redoable.js";

const MOST_REDOS = 2;

const STAGES: Readonly<Record<Step["kind"], Stage>> = {
  "erase-sector": "erase",
  "erase-page": "erase",
  "check-erased": "erase",
  "check-config": "erase",
  program: "program",
  "check-sector": "verify",
  "clear-protection": "configure",
  "write-config": "configure",
};

/** A connected chip, as one operation finds it. */
export interface Chip {
  readonly loader: Loader;
  readonly trust: ReadTrust;
  readonly facts: ChipFacts;
  readonly report: Report;
}

export interface SectorCrc {
  readonly sector: number;
  readonly crc: number;
}

export interface RunResult {
  readonly pagesProgrammed: number;
  /** The sectors proved by CRC. */
  readonly sectors: readonly SectorCrc[];
}

/** Hears when some bytes leave the chip, and when they should be back. */
export interface Watcher {
  readonly bytes: Image;
  /** Everything before has been answered, and a record that erases some of them is next. */
  beforeErase(): Promise<void>;
  afterProgram(): Promise<void>;
}

function touches(step: Step, bytes: Image, device: Device): boolean {
  if (step.kind === "erase-sector") return bytes.touches(sectorRange(device, step.sector));
  return "address" in step && bytes.touches(rangeOf(step.address, device.pageSize));
}

/** Splits steps where the stage changes, before `opening` and after `closing`. */
function stretchesOf(steps: readonly Step[], opening?: Step, closing?: Step): { stage: Stage; steps: Step[] }[] {
  const stretches: { stage: Stage; steps: Step[] }[] = [];
  for (const step of steps) {
    const last = stretches.at(-1);
    if (last?.stage === STAGES[step.kind] && step !== opening && last.steps.at(-1) !== closing) last.steps.push(step);
    else stretches.push({ stage: STAGES[step.kind], steps: [step] });
  }
  return stretches;
}

class Runner {
  readonly programmed = new Set<number>();
  readonly sectors: SectorCrc[] = [];
  /** Whether the chip has shown its status bit set. */
  fallsBack: boolean;
  private readonly loader: Loader;
  private readonly prover: Prover;
  private readonly redoable: ReadonlySet<number>;
  /** The sectors with a page that may hold wrong data, and why it could not be erased again. */
  private readonly spoilt = new Map<number, ChipError>();

  constructor(
    private readonly plan: Plan,
    { loader, trust, facts }: Chip,
    private readonly watcher?: Watcher,
  ) {
    this.loader = loader;
    this.prover = new Prover(loader, trust, plan.device, facts.config);
    this.fallsBack = (facts.config.bootstat & BSB) !== 0;
    this.redoable = redoablePages(plan, facts);
  }

  /**
   * Does together those steps of one stage whose order does not matter, and reports each that succeeds. What it leaves,
   * such as all after a refusal, is for `advance`.
   */
  async pipeline(steps: readonly Step[], onDone: (step: Step) => void): Promise<void> {
    const { loader, prover, plan } = this;
    const each = <Item extends object>(itemOf: (step: Step) => Item | undefined): (Item & { step: Step })[] =>
      steps.flatMap((step) => {
        const item = itemOf(step);
        // Each item is new, and spreading it is slow enough to show with 64 stations.
        return item ? [Object.assign(item, { step })] : [];
      });
    const erasures = each((step) => this.erasureOf(step));
    const readings = prover.readingsFor(each((step) => this.eraseCheckOf(step)));
    await loader.eraseAll(erasures, ({ step }) => onDone(step), readings);
    const pages = each((step) => this.pageOf(step));
    await loader.programAll(pages, ({ step, address }) => {
      this.programmed.add(address);
      onDone(step);
    });
    const checks = each((step) =>
      step.kind === "check-sector" ? { sector: step.sector, address: this.startOf(step) } : undefined,
    );
    await loader.sectorCrcsOnce(checks, ({ step, sector }, crc) => {
      if (crc !== prover.predict(sector, plan.image) || this.spoilt.has(sector)) return;
      this.sectors.push({ sector, crc });
      onDone(step);
    });
  }

  async configure(step: ConfigStep): Promise<void> {
    const byte: ConfigByte = step.kind === "clear-protection" ? "bootstat" : step.byte;
    if (byte === "bootstat") this.fallsBack = false;
    for (let redos = 0; ; redos++) {
      if (step.kind === "clear-protection") await this.loader.clearProtection();
      if (step.kind === "write-config") await this.loader.writeConfig(byte, step.value);
      const value = await this.loader.readConfig(byte, step.value);
      if (byte === "bootstat") this.fallsBack = (value & BSB) !== 0;
      if (value === step.value) return;
      const message = `${byte.toUpperCase()} reads back as ${hex(value)}h, not ${hex(step.value)}h.`;
      if (redos === MOST_REDOS) throw new ChipError("config-not-written", message);
      this.loader.link.countRetry(message);
    }
  }

  /** If the chip refuses or a check fails, the sector is done again from its erase. */
  async advance(step: SectorStep): Promise<void> {
    const { steps } = this.plan;
    let todo = [step];
    for (let redos = 0; ; redos++) {
      try {
        for (const each of todo) await this.perform(each);
        return;
      } catch (error) {
        if (!(error instanceof ChipError)) throw error;
        error.hint ??= `it failed ${redos + 1} times: the flash may be worn, or the supply too low.`;
        if (redos === MOST_REDOS) throw error;
        this.loader.link.countRetry(error.message);
        this.spoilt.delete(step.sector);
        const isSameSector = (other: Step): other is SectorStep => "sector" in other && other.sector === step.sector;
        todo = steps.slice(0, steps.indexOf(step) + 1).filter(isSameSector);
      }
    }
  }

  private startOf({ sector }: SectorStep): number {
    return sector * this.plan.device.sectorSize;
  }

  private erasureOf(step: Step): EraseCommand | undefined {
    if (step.kind === "erase-sector") return { unit: "sector", address: this.startOf(step) };
    return step.kind === "erase-page" ? { unit: "page", address: step.address } : undefined;
  }

  private eraseCheckOf(step: Step): EraseCheck | undefined {
    if (step.kind !== "check-erased") return undefined;
    const { sector, pages } = step;
    const isCheckedLater = this.plan.steps.some((later) => later.kind === "check-sector" && later.sector === sector);
    return { sector, pages, isCheckedLater };
  }

  /** What a step has to program; nothing, if the page is blank. */
  private pageOf(step: Step): Page | undefined {
    if (step.kind !== "program") return undefined;
    const { erased } = this.prover;
    const { sector, address } = step;
    const data = this.plan.image.slice(rangeOf(address, this.plan.device.pageSize), erased ?? 0);
    const undo = this.redoable.has(address) ? (): Promise<void> => this.eraseAgain(sector, address) : undefined;
    return data.every((byte) => byte === erased) ? undefined : { address, data, undo };
  }

  /** If that fails, the sector's check fails too, whatever its CRC. */
  private async eraseAgain(sector: number, page: number): Promise<void> {
    try {
      await this.loader.erase("page", page);
      await this.prover.pageErasedAgain(sector, page);
    } catch (error) {
      if (!(error instanceof ChipError)) throw error;
      this.spoilt.set(sector, error);
    }
  }

  private async perform(step: SectorStep): Promise<void> {
    const { image, device } = this.plan;
    const { loader, prover } = this;
    const { sector } = step;
    if (this.spoilt.has(sector)) throw this.spoilt.get(sector);
    const erasure = this.erasureOf(step);
    const page = this.pageOf(step);
    const eraseCheck = this.eraseCheckOf(step);
    if (erasure && this.watcher && touches(step, this.watcher.bytes, device)) await this.watcher.beforeErase();
    if (erasure) await loader.erase(erasure.unit, erasure.address);
    else if (page) {
      await loader.program(page.address, page.data);
      this.programmed.add(page.address);
    } else if (step.kind === "check-sector") this.sectors.push({ sector, crc: await prover.holds(sector, image) });
    else if (eraseCheck) await prover.erasedAsPlanned(eraseCheck);
  }
}

/** Carries a plan out, and returns only when the chip has proved it. */
export async function runPlan(plan: Plan, chip: Chip, watcher?: Watcher): Promise<RunResult> {
  const { report } = chip;
  const runner = new Runner(plan, chip, watcher);
  const watched = watcher?.bytes.size ? plan.steps.filter((step) => touches(step, watcher.bytes, plan.device)) : [];
  const [firstErase, lastProgram] = [watched[0], watched.findLast(({ kind }) => kind === "program")];
  const doneIn = new Map<Stage, number>();
  try {
    for (const { stage, steps } of stretchesOf(plan.steps, firstErase, lastProgram)) {
      const total = plan.steps.filter(({ kind }) => STAGES[kind] === stage).length;
      const left = new Set(steps);
      const reportProgress = (): void => report({ kind: "progress", stage, done: doneIn.get(stage) ?? 0, total });
      const onDone = (step: Step): void => {
        left.delete(step);
        doneIn.set(stage, (doneIn.get(stage) ?? 0) + 1);
        if (left.size > 0) reportProgress();
      };
      reportProgress();
      if (steps[0] === firstErase) await watcher?.beforeErase();
      await runner.pipeline(steps, onDone);
      for (const step of left) {
        await ("sector" in step ? runner.advance(step) : runner.configure(step));
        onDone(step);
      }
      if (steps.at(-1) === lastProgram) await watcher?.afterProgram();
    }
  } catch (error) {
    if (error instanceof IspError && runner.fallsBack)
      withAdvice(error, "the status bit is set, so a reset brings the chip back to its loader.");
    throw error;
  }
  return { pagesProgrammed: runner.programmed.size, sectors: runner.sectors.toSorted((a, b) => a.sector - b.sector) };
}
