import { InterruptedError, isPortError, LinkError } from "../../errors.js";
import { sleep } from "../../transport/clock.js";
import { wireTime } from "../../transport/transport.js";
import type { Report } from "../events.js";
import type { Channel } from "../link/channel.js";
import type { Profile, ProfileStep } from "./profile.js";
import { type EntryHost, runSteps } from "./steps.js";
import { WrongRateError } from "./symptoms.js";
import { endsInAnswer, KEY, keyBaudFor } from "./way-back-key.js";

const SECONDS_FOR_A_HAND = 60;
/** Some adapters take a break without a word and send none, so after this many ms NULs are tried in its place. */
const FIRST_PATIENCE = 30_000;
/** After the profile's restart, the answer is overdue by then. */
const TIME_TO_ANSWER = 700;
/** macOS ends no break sooner than 250 ms after its start, and the routine does not wait long for the key. */
const BREAK_BEFORE_RESTART = 200;
const LOOK_EVERY = 10;
/** The ms of NULs that are kept queued, so that they have no gaps. */
const NULS_AHEAD = 40;
/** Longer than the pause between two of the routine's pulses, with an adapter's latency. */
const QUIET_AFTER_KEY = 60;
const MOST_LATE_PULSES = 40;

export interface WayBackOptions {
  readonly profile: Profile;
  readonly host: EntryHost;
  readonly report: Report;
  readonly clockHz?: number;
  readonly signal?: AbortSignal;
}

/** How the profile restarts a running chip with no hand, if it can. */
export function restartStepsOf({ restart, resets, reenters, entry }: Profile): readonly ProfileStep[] | undefined {
  return restart ?? (resets && !reenters ? entry : undefined);
}

function unanswered({ profile, clockHz }: WayBackOptions): LinkError {
  const restart = restartStepsOf(profile)
    ? `that profile ${profile.name} restarts the board (a reset needs rpe=on)`
    : "that you reset the board after the message";
  const slow = clockHz === undefined ? " A clock below 250 kHz has to be given with --clock." : "";
  return new LinkError(
    "no-answer",
    "The chip's way back did not answer.",
    `check that the chip was flashed with --way-back, ${restart}, and that TxD and RxD are crossed. A blank chip has to have its power before the command starts.${slow}`,
  );
}

/** Gets into the loader through the routine that `--way-back` put before the application. */
export class WayBackEntry<Greeting> {
  private canBreak = true;
  /** Said only once TxD is low, since a script may reset the board at that very moment. */
  private request: string | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly options: WayBackOptions,
    private baud: number,
    /** Greets a loader that has just started. */
    private readonly greet: (baud: number) => Promise<Greeting | LinkError>,
  ) {}

  async run(): Promise<Greeting> {
    const restart = restartStepsOf(this.options.profile);
    const outcome = await (restart ? this.byProfile(restart) : this.byHand());
    if (outcome === undefined || outcome instanceof LinkError) throw outcome ?? unanswered(this.options);
    return outcome;
  }

  /** The second try gives the supply longer to fall, and the third does without the break. */
  private async byProfile(steps: readonly ProfileStep[]): Promise<Greeting | LinkError | undefined> {
    const { profile, host } = this.options;
    const { transport } = this.channel;
    let failure: LinkError | undefined;
    for (const [tries, changes] of [{}, profile.retryTimings[0], {}].entries()) {
      if (tries === 2 && !failure) this.canBreak = false;
      const restart = async (): Promise<void> => {
        await sleep(transport.clock, BREAK_BEFORE_RESTART);
        await runSteps(steps, transport, { ...profile.timings, ...changes }, host);
      };
      const outcome = await this.attempt(TIME_TO_ANSWER, restart);
      if (outcome !== undefined && !(outcome instanceof LinkError)) return outcome;
      if (outcome instanceof WrongRateError) this.baud = outcome.betterBaud ?? this.baud;
      if (outcome instanceof LinkError) failure ??= outcome;
    }
    return failure;
  }

  private async byHand(): Promise<Greeting | LinkError | undefined> {
    const { clock } = this.channel;
    const start = clock.now();
    this.request = "Reset the board, or switch it off and on.";
    let patience = FIRST_PATIENCE;
    for (let waited = 0; waited < 1000 * SECONDS_FOR_A_HAND; waited = clock.now() - start) {
      // With no break too, since a busy host leaves gaps in its NULs, and a reset may have fallen into one.
      if (waited >= patience) {
        patience = 1000 * SECONDS_FOR_A_HAND;
        this.canBreak = false;
        this.request = "No answer yet. If you have reset the board, reset it once more.";
      }
      const outcome = await this.attempt(patience - waited);
      if (outcome instanceof WrongRateError && outcome.betterBaud !== undefined) {
        this.baud = outcome.betterBaud;
        this.request = `The chip's clock is slow. Reset the board once more; --connect-baud ${this.baud} spares you that.`;
      } else if (outcome !== undefined && !(outcome instanceof LinkError)) return outcome;
    }
    return undefined;
  }

  /** Undefined if no routine answered within `patience` ms of the restart. */
  private async attempt(patience: number, restart?: () => Promise<void>): Promise<Greeting | LinkError | undefined> {
    const { channel } = this;
    await channel.setBaud(keyBaudFor(this.baud));
    if (!(await this.holdLowUntilAnswer(patience, restart))) return undefined;
    await channel.send(KEY);
    try {
      await channel.settle({ margin: QUIET_AFTER_KEY, longest: MOST_LATE_PULSES * KEY.length });
    } catch (error) {
      // It was the application, which talks on.
      if (error instanceof LinkError) return undefined;
      throw error;
    }
    return this.greet(this.baud);
  }

  /** A low TxD also keeps the adapter from feeding a chip that is switched off. */
  private async holdLowUntilAnswer(patience: number, restart?: () => Promise<void>): Promise<boolean> {
    const { channel } = this;
    const { clock, transport } = channel;
    const isBreak = this.canBreak && (await this.startBreak());
    let deadline = restart ? Infinity : clock.now() + patience;
    let nulsUntil = clock.now();
    const restarting = Promise.allSettled([restart?.()]).then(([outcome]) => {
      deadline = Math.min(deadline, clock.now() + (outcome.status === "rejected" ? 0 : patience));
      return outcome;
    });
    let hasAnswered = false;
    try {
      while (!hasAnswered && clock.now() < deadline) {
        if (this.options.signal?.aborted) throw new InterruptedError();
        if (!isBreak) {
          nulsUntil = Math.max(nulsUntil, clock.now());
          const count = Math.ceil((clock.now() + NULS_AHEAD - nulsUntil) / wireTime(1, channel.baud));
          if (count > 0) await channel.send("\0".repeat(count));
          nulsUntil += wireTime(Math.max(0, count), channel.baud);
        }
        await channel.listen(LOOK_EVERY);
        if (this.request) this.options.report({ kind: "notice", text: this.request, needsHand: true });
        this.request = undefined;
        hasAnswered = deadline < Infinity && endsInAnswer(channel.heard);
      }
    } finally {
      await restarting;
      if (isBreak) await transport.setLines({ break: false });
    }
    const outcome = await restarting;
    if (outcome.status === "rejected") throw outcome.reason;
    return hasAnswered;
  }

  private async startBreak(): Promise<boolean> {
    try {
      await this.channel.transport.setLines({ break: true });
    } catch (error) {
      if (!isPortError(error, "no-modem-lines")) throw error;
      this.canBreak = false;
    }
    return this.canBreak;
  }
}
