import { InputError, isPortError } from "../../errors.js";
import { startProgrammer } from "../../programmer/control.js";
import { bytesOf } from "../../text.js";
import { sleep } from "../../transport/clock.js";
import { type Transport, wireTime } from "../../transport/transport.js";
import type { ModemLine, ProfileStep, Timings } from "./profile.js";

/** The steps that reach beyond the serial port. */
export interface EntryHost {
  prompt?(text: string): Promise<void>;
  command?(args: readonly string[], timeout: number): Promise<void>;
}

/** Where a port fell short of what the steps asked of it. */
export interface Shortfalls {
  /** How long each pulse lasted, in ms, if that was too long for the chip. */
  slowPulse?: number;
  /** Whether the pulses were made without the port's fast way. */
  lacksFastPulses?: boolean;
  lacksBreak?: boolean;
}

const COMMAND_TIMEOUT = 10_000;
/** A USB adapter can report that it has drained while its own buffer is still sending. */
const ADAPTER_LAG = 10;
const BREAK_BAUD = 300;
const LONGEST_PULSE = 0.032;
/** The time of a call into the port, which is not part of its pulses. USB needs more than this for each edge. */
const CALL_TIME = 0.5;
const NUL = Uint8Array.of(0);

class StepRunner {
  readonly shortfalls: Shortfalls = {};

  constructor(
    private readonly transport: Transport,
    private readonly timings: Timings,
    private readonly host: EntryHost,
  ) {}

  run(step: ProfileStep): Promise<void> {
    const { transport, host } = this;
    switch (step.do) {
      case "lines":
        return transport.setLines({ dtr: step.dtr, rts: step.rts });
      case "wait":
        return sleep(transport.clock, durationOf(step, this.timings));
      case "break":
        return this.holdBreak(durationOf(step, this.timings));
      case "send":
        return this.sendAt(Uint8Array.from(step.bytes), step.baud);
      case "text":
        return this.sendAt(bytesOf(step.text), step.baud);
      case "pulse":
        return this.pulse(step.line, step.count, step.inverted ?? false);
      case "programmer":
        return startProgrammer(transport, step.mode);
      case "prompt":
        if (host.prompt) return host.prompt(step.text);
        throw new InputError("cannot-prompt", `The profile asks "${step.text}", but there is no terminal to ask on.`);
      case "command":
        if (host.command) return host.command(step.args, step.timeout ?? COMMAND_TIMEOUT);
        throw new InputError("cannot-run-command", "The profile runs a command, but no way to run one was given.");
    }
  }

  private async sendAt(bytes: Uint8Array, baud: number): Promise<void> {
    const { transport } = this;
    const usual = transport.baud;
    await transport.setBaud(baud);
    await transport.write(bytes);
    await Promise.all([transport.drain(), sleep(transport.clock, wireTime(bytes.length, baud) + ADAPTER_LAG)]);
    await transport.setBaud(usual);
  }

  private async holdBreak(duration: number): Promise<void> {
    const { transport } = this;
    try {
      await transport.setLines({ break: true });
    } catch (error) {
      if (!isPortError(error, "no-modem-lines")) throw error;
      this.shortfalls.lacksBreak = true;
      // A slow NUL holds TxD low for 30 ms, which is a break too.
      const sending = this.sendAt(NUL, BREAK_BAUD).catch((refusal: unknown) => {
        if (!isPortError(refusal, "unsupported-baud")) throw refusal;
        return transport.write(NUL);
      });
      await Promise.all([sending, sleep(transport.clock, duration)]);
      return;
    }
    await sleep(transport.clock, Math.max(duration, transport.shortestBreak ?? 0));
    await transport.setLines({ break: false });
  }

  private async pulse(line: ModemLine, count: number, inverted: boolean): Promise<void> {
    const { transport, shortfalls } = this;
    // The fast way has to be loaded first, which must not be timed.
    const isFast = await transport.pulse?.(line, 0, inverted);
    const start = transport.clock.now();
    if (!(isFast && (await transport.pulse?.(line, count, inverted)))) {
      shortfalls.lacksFastPulses = true;
      for (let edge = 0; edge < 2 * count; edge++) await transport.setLines({ [line]: (edge % 2 === 1) !== inverted });
    }
    const took = transport.clock.now() - start;
    if (took > 2 * count * LONGEST_PULSE + (isFast ? CALL_TIME : 0)) shortfalls.slowPulse = took / (2 * count);
  }
}

/** The time in ms that a step waits. */
export function durationOf(step: ProfileStep, timings: Timings): number {
  if (!("ms" in step)) return 0;
  return typeof step.ms === "number" ? step.ms : (timings[step.ms] ?? 0);
}

export async function runSteps(
  steps: readonly ProfileStep[],
  transport: Transport,
  timings: Timings,
  host: EntryHost,
): Promise<Shortfalls> {
  const runner = new StepRunner(transport, timings, host);
  for (const step of steps) await runner.run(step);
  return runner.shortfalls;
}
