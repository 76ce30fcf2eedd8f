import {
  AWP,
  BSB,
  type Config,
  type ConfigByte,
  CWP,
  clockSourceWords,
  configBytesOf,
  DCCP,
  EDIS,
  FOSC,
  FOSC_RC,
  FOSC_WATCHDOG,
  sectorOfByte,
  securityNames,
  securityOf,
} from "../../device/config.js";
import { type Device, sectorAt, sectorsOf } from "../../device/device.js";
import { applySettings, type Setting } from "../../device/settings.js";
import { Image } from "../../image/image.js";
import { STARVED_WATCHDOG, starvesWatchdog } from "../../isp/starved-watchdog.js";
import { formatAddress } from "../../range.js";
import { hex, named } from "../../text.js";
import { type Allowance, demand, refusal } from "../allow.js";
import { customBootCode } from "./erasure.js";
import type { Application, ChipFacts, ConfigStep, Plan, Step } from "./plan.js";
import { checkMayClear, FIRST_ROM_WITH_PROTECTION, freezesInLoader, isConfigFrozen } from "./status-bit.js";

const NEVER_STARTS = "The status bit is set, so every reset would lead to the boot vector for good.";
/** By FOSC: the clocks on which auto-baud misses the usual connect rate. */
const SLOW_CLOCKS: Readonly<Record<number, string>> = {
  1: " From then on, ISP needs its frequency as --clock.",
  2: " From then on, ISP needs --connect-baud 75.",
  [FOSC_WATCHDOG]: " From then on, ISP needs --connect-baud 300.",
};

function checkSecurity(from: Config, to: Config, facts: ChipFacts, allow?: readonly Allowance[]): void {
  const { device } = facts;
  for (const sector of sectorsOf(device)) {
    const holdsLoader = sector >= sectorAt(device, device.loader.first);
    const added = securityOf(to, sector) & ~securityOf(from, sector);
    const removed = securityOf(from, sector) & ~securityOf(to, sector);
    if (removed) {
      const isPermanent = holdsLoader || securityOf(from, sector) & EDIS;
      throw refusal(
        "cannot-clear-security",
        `Writing cannot clear ${securityNames(removed).join("+")} on sector ${sector}.`,
        isPermanent
          ? "only a chip erase over ICP (see docs/arduino.md) can."
          : `\`lpc9isp erase --sector ${sector}\` can, but all that the sector holds is lost with them.`,
      );
    }
    if (added && sector === 2 && facts.bootRom === 3) {
      const reason = "Boot ROM 03 mistakes a write of SEC2 for another command, so ISP cannot secure sector 2.";
      throw refusal("sec2-erratum", reason, "leave SEC2 at 0, or set it over ICP (see docs/arduino.md).");
    }
    if (added & EDIS) demand(allow, "permanent-lock", `With EDIS, ISP can never erase sector ${sector} again.`);
    if (added && holdsLoader) {
      demand(allow, "permanent-lock", `Sector ${sector} holds the loader, so ISP can never clear its security bits.`);
    }
  }
}

function checkStatusByte(from: number, to: number, facts: ChipFacts, allow?: readonly Allowance[]): void {
  const added = to & ~from;
  if (added & 0x1e) throw refusal("no-such-setting", "Bits 1 to 4 of the status byte are reserved.");
  if (facts.bootRom < FIRST_ROM_WITH_PROTECTION) {
    if (!(added & (AWP | CWP | DCCP))) return;
    throw refusal("no-such-setting", `Boot ROM ${hex(facts.bootRom)} has no AWP, CWP or DCCP.`);
  }
  if (from & ~to & DCCP && !facts.viaBridge) throw refusal("config-frozen", "Only ICP can clear DCCP.");
  if (added & DCCP || (to & DCCP && added & CWP)) {
    const stuck = freezesInLoader(facts, { ...facts.config, bootstat: to }) ? ` ${NEVER_STARTS}` : "";
    demand(allow, "permanent-lock", `With DCCP, ISP can never lift configuration protection again.${stuck}`);
  }
}

/** Refuses a change that cannot be made, or that could lock the user out and was not allowed. */
export function checkConfigChange(from: Config, to: Config, facts: ChipFacts, allow?: readonly Allowance[]): void {
  const { device } = facts;
  // Every board has the RC oscillator.
  if ((to.ucfg1 & FOSC) !== (from.ucfg1 & FOSC) && (to.ucfg1 & FOSC) !== FOSC_RC) {
    const move = `The clock would change from ${clockSourceWords(from.ucfg1)} to ${clockSourceWords(to.ucfg1)}.`;
    const rate = SLOW_CLOCKS[to.ucfg1 & FOSC] ?? "";
    demand(allow, "clock-change", `${move}${rate} If the board cannot run on that, only ICP gets back in.`);
  }
  if (starvesWatchdog(facts.loader, to.ucfg1) && !starvesWatchdog(facts.loader, from.ucfg1)) {
    demand(allow, "watchdog", STARVED_WATCHDOG);
  }
  // Where a part came with either of two vectors, only one of them starts this chip's loader.
  const isSurelyLoader = device.bootVectors.includes(to.bootvec) && !device.bootVectors.includes(from.bootvec);
  if (to.bootvec !== from.bootvec && !isSurelyLoader) {
    const risk = `Boot vector ${hex(to.bootvec)}h misses the loader's entry at ${formatAddress(device.bootVectors[0] << 8)}.`;
    demand(allow, "boot-vector", `${risk} Unless your own code there leads back, only ICP gets in again.`);
  }
  checkStatusByte(from.bootstat, to.bootstat, facts, allow);
  checkSecurity(from, to, facts, allow);
}

/** Turns wishes into writes, lifting configuration protection where one needs it. */
export class ConfigSteps {
  /** What the chip will hold after the steps so far. */
  config: Config;

  constructor(private readonly facts: ChipFacts) {
    this.config = facts.config;
  }

  write(byte: ConfigByte, value: number): ConfigStep[] {
    if (this.config[byte] === value) return [];
    const steps: ConfigStep[] = [];
    if (isConfigFrozen(this.facts)) {
      if (sectorOfByte(byte) === undefined) {
        const reason = `CWP and DCCP are set, so ISP cannot change ${byte.toUpperCase()}.`;
        throw refusal("config-frozen", reason, "only ICP can lift that (see docs/arduino.md).");
      }
    } else if (this.facts.bootRom >= FIRST_ROM_WITH_PROTECTION && this.config.bootstat & CWP) {
      this.config = { ...this.config, bootstat: this.config.bootstat & ~CWP };
      steps.push({ kind: "clear-protection", value: this.config.bootstat });
    }
    if (this.config[byte] !== value) steps.push({ kind: "write-config", byte, value });
    this.config = { ...this.config, [byte]: value };
    return steps;
  }

  /** The status byte goes last: it ends the fall-back to the loader, and may protect the rest. */
  writeAll(wanted: Config): ConfigStep[] {
    const bytes = configBytesOf(this.facts.device).filter((byte) => byte !== "bootstat");
    return [...bytes, "bootstat" as const].flatMap((byte) => this.write(byte, wanted[byte] ?? 0));
  }
}

export function protectionNotices(steps: readonly Step[], before: Config, after: Config, device: Device): string[] {
  const opened = sectorsOf(device).filter((sector) => securityOf(before, sector) & ~securityOf(after, sector));
  const lifts = after.bootstat & CWP && steps.some(({ kind }) => kind === "clear-protection");
  return [
    ...(opened.length > 0 ? [`Erasing clears the security bits of ${named("sector", opened)}.`] : []),
    ...(lifts ? ["Configuration protection is lifted for the writes, and put back."] : []),
  ];
}

/** A reset in the middle of an erase or a write leaves it half done. */
export function checkWatchdogIsFed({ loader, config }: ChipFacts, allow?: readonly Allowance[]): void {
  if (starvesWatchdog(loader, config.ucfg1)) {
    demand(allow, "watchdog", STARVED_WATCHDOG, "run `lpc9isp config set wdte=off` and reset the chip first");
  }
}

/** Sets the status bit, so that an interrupted run restarts in the loader. */
export function fallbackSteps(
  writer: ConfigSteps,
  facts: ChipFacts,
  bootvec: number,
  allow?: readonly Allowance[],
): Step[] {
  const { device, config } = facts;
  checkWatchdogIsFed(facts, allow);
  const steps = device.bootVectors.includes(bootvec) ? writer.write("bootvec", bootvec) : [];
  const vector = writer.config.bootvec;
  if (!facts.viaBridge && !device.bootVectors.includes(vector) && !customBootCode(device, vector)) {
    const risk = `The boot vector is ${hex(vector)}h, which misses the loader: an interrupted run could not restart in it.`;
    demand(allow, "no-fallback", risk, `mend it with bootvec=0x${hex(device.bootVectors[0])}`);
    return steps;
  }
  if (isConfigFrozen(facts) && !(config.bootstat & BSB)) {
    const risk = "CWP and DCCP keep the status bit from being set: an interrupted run would not restart in the loader.";
    demand(allow, "no-fallback", risk);
    return steps;
  }
  return [...steps, ...writer.write("bootstat", config.bootstat | BSB)];
}

export function planSettings(
  settings: readonly Setting[],
  facts: ChipFacts,
  application: Application,
  allow?: readonly Allowance[],
): Plan {
  const { device } = facts;
  const config = applySettings(facts.config, settings, device);
  checkConfigChange(facts.config, config, facts, allow);
  checkMayClear(facts.config, config, application, allow);
  const steps = new ConfigSteps(facts).writeAll(config);
  const notices = protectionNotices(steps, facts.config, config, device);
  if (freezesInLoader(facts, config)) notices.push(NEVER_STARTS);
  return { device, image: Image.EMPTY, steps, config, carried: [], unverified: [], notices };
}
