import { GuardError, InterruptedError, LinkError } from "../../errors.js";
import { NO_LOADER_HINT } from "../../programmer/faults.js";
import { sleep } from "../../transport/clock.js";
import { withRateHeld } from "../../transport/held-rate.js";
import { type Transport, wireTime } from "../../transport/transport.js";
import { isKnownLoader, Loader, prepareGreeting, type Versions } from "../commands/loader.js";
import type { Report } from "../events.js";
import { Channel } from "../link/channel.js";
import { Link } from "../link/link.js";
import { BRIDGE_BAUD, CONNECT_BAUD } from "../rates.js";
import { type Attempt, Attempts } from "./attempts.js";
import { connectBaudOn, type RateWishes } from "./connect-rate.js";
import { type ProfileStep, type Timings, usesProgrammer } from "./profile.js";
import type { Reach } from "./search.js";
import { type EntryHost, runSteps, type Shortfalls } from "./steps.js";
import {
  echoError,
  isAboutEntry,
  mayBeLateEchoes,
  OwnEchoError,
  slowPulsesWords,
  WrongRateError,
  withEntryHint,
} from "./symptoms.js";
import { type SyncOptions, synchronise } from "./sync.js";
import { WayBackEntry } from "./way-back.js";

const ATTEMPTS_AT_FIRST_RECORD = 4;
const BRIDGE_VERSION = 6;
/** For a character to get from the driver to the wire. */
const SENDING_TIME = 2;

export interface HandshakeOptions extends RateWishes {
  readonly host: EntryHost;
  readonly report: Report;
  /** Looks for the loader at the connect rate alone, for a port that drops DTR and RTS when its rate changes. */
  readonly connectsAtOneRate?: boolean;
  /** Gets a programmed chip into its loader through the routine that a flash with this option gave it. */
  readonly wayBack?: boolean;
  /** A rate besides the usual ones at which an earlier command may have left the loader. */
  readonly leftAt?: number;
  /** Sends one record at a time, with no padding. */
  readonly careful?: boolean;
  /** Whether the caller goes on to `Loader.readRateFacts`. */
  readonly prefetchesRateFacts?: boolean;
  readonly signal?: AbortSignal;
}

export interface Greeting {
  readonly loader: Loader;
  readonly versions: Versions;
  readonly connectBaud: number;
  /** Whether the loader had just been reset, rather than left listening by an earlier command. */
  readonly wasFresh: boolean;
  /** What showed that the entry would not have got a programmed chip into its loader, and what to do about it. */
  readonly entryFault?: string;
}

function drivesTxd(step: ProfileStep): boolean {
  return step.do === "send" || step.do === "text" || step.do === "break";
}

function notABridge(): GuardError {
  const reason = "This answers like a chip's own loader, not a bridge.";
  return new GuardError("not-a-bridge", { reason }, "leave out the bridge's profile.");
}

class Handshake {
  private mayBeSlow = false;
  private shortfalls: Shortfalls | undefined;

  constructor(
    private readonly channel: Channel,
    private readonly options: HandshakeOptions,
    private readonly baud: number,
  ) {}

  async run(): Promise<Greeting> {
    const { profile, wayBack } = this.options;
    if (!wayBack || profile.bridge) return this.greetByProfile();
    const greeting = await this.greetWithoutWayBack();
    if (greeting) return greeting;
    const greet = (baud: number): Promise<Greeting | LinkError> => this.tryToGreet(baud, { isPatient: true });
    return new WayBackEntry(this.channel, this.options, this.baud, greet).run();
  }

  /** A blank chip or a waiting loader needs no way back, and would take its rate from the signal for it. */
  private async greetWithoutWayBack(): Promise<Greeting | undefined> {
    const { profile } = this.options;
    if (!profile.reenters) {
      // The user may reset the board two seconds from now, so this has to be quick.
      await this.enter(
        profile.entry.filter((step) => step.do !== "prompt"),
        {},
      );
      const greeting = await this.tryToGreet(this.baud, { reach: "faster" });
      if (!(greeting instanceof LinkError)) return greeting;
      if (!(greeting instanceof WrongRateError && profile.resets)) return undefined;
    }
    return this.greetByProfile().catch((error: unknown) => {
      if (error instanceof LinkError && !(error instanceof OwnEchoError)) return undefined;
      throw error;
    });
  }

  private async greetByProfile(): Promise<Greeting> {
    const { profile } = this.options;
    // Text would be taken as digits by a loader left in mid-record at another rate; a break is only a zero.
    const sendsText = profile.entry.some((step) => step.do === "text" || step.do === "send");
    if (profile.probeFirst) {
      const greeting = await this.tryToGreet(this.baud, { reach: sendsText ? "faster" : "audible" });
      if (!(greeting instanceof LinkError)) return greeting;
    }
    if (profile.resets) return this.greetWithResets();
    const wasAnswered = await this.enter(profile.entry, {});
    // A slow loader echoes the profile's own break, so it needs no other to find it.
    const reach = profile.entry.some((step) => step.do === "break") && !wasAnswered ? "faster" : "everywhere";
    const greeting = await this.greetPatiently(reach);
    if (greeting instanceof LinkError) throw this.explained(greeting);
    return greeting;
  }

  /** Says whether anything arrived meanwhile. */
  private async enter(steps: readonly ProfileStep[], changes: Timings): Promise<boolean> {
    const { profile, host } = this.options;
    if (steps.length === 0) return false;
    const shortfalls = await runSteps(steps, this.channel.transport, { ...profile.timings, ...changes }, host);
    // One quick set of pulses shows that the slow ones came from a busy computer.
    if (!this.shortfalls || this.shortfalls.slowPulse) this.shortfalls = shortfalls;
    return this.channel.listen(0);
  }

  /** A blank chip that the entry fails to reset would take its rate from the entry's characters. */
  private async lockWaitingLoader(): Promise<void> {
    const { channel, baud } = this;
    await channel.setBaud(baud);
    await channel.send("U");
    await Promise.all([channel.transport.drain(), sleep(channel.clock, wireTime(1, baud) + SENDING_TIME)]);
  }

  private async greetWithResets(): Promise<Greeting> {
    const { channel } = this;
    const { profile } = this.options;
    const attempts = new Attempts(profile, this.baud, channel.clock);
    let telling: LinkError | undefined;
    if (profile.entry.some(drivesTxd) && !profile.probeFirst) await this.lockWaitingLoader();
    for (;;) {
      const { baud, steps, changes } = attempts.current;
      const wasAnswered = await this.enter(steps, changes);
      const start = channel.clock.now();
      const reach = wasAnswered ? "everywhere" : "audible";
      const greeting = await (telling
        ? this.tryToGreet(baud, { isPatient: this.mayBeSlow })
        : this.greetPatiently(reach));
      if (!(greeting instanceof LinkError)) return this.withFindings(greeting, attempts.current);
      if (greeting.code === "loopback") throw greeting;
      if (!telling || telling.code === "no-answer") telling = greeting;
      const goesOn = attempts.advance(greeting, channel.clock.now() - start);
      if (!(goesOn && (await channel.tryBaud(attempts.current.baud)))) throw this.explained(telling);
    }
  }

  /** Says what worked, and adds what the connection showed about the entry. */
  private withFindings(greeting: Greeting, { baud, steps, changes }: Attempt): Greeting {
    const { profile, report } = this.options;
    const worked = Object.entries(changes).map(([name, value]) => `--timing ${name}=${value}`);
    if (baud !== this.baud) worked.push(`--connect-baud ${baud}`);
    if (worked.length > 0) report({ kind: "notice", text: `Connected with ${worked.join(" ")}.` });
    // On a slow link, late echoes can hide that the loader was fresh.
    const wasHeld = steps.length === profile.entry.length && (greeting.wasFresh || this.channel.isSlow);
    const notHeld = `the entry did not hold the chip in reset. Check that RST and the power switch are wired for profile ${profile.name}.`;
    return { ...greeting, entryFault: wasHeld ? slowPulsesWords(this.shortfalls) : notHeld };
  }

  private explained(error: LinkError): LinkError {
    if (!isAboutEntry(error)) return error;
    if (usesProgrammer(this.options.profile)) return Object.assign(error, { hint: NO_LOADER_HINT, checks: undefined });
    return withEntryHint(error, this.options, this.baud, this.shortfalls);
  }

  /** On a slow link, the echoes of what went before the entry can still be on their way, and spoil the first try. */
  private async greetPatiently(reach: Reach): Promise<Greeting | LinkError> {
    const { probeFirst, entry, resets } = this.options.profile;
    // A profile that resets has better uses for the time.
    const sync = { reach, isPatient: true, searchesPatiently: !resets };
    const greeting = await this.tryToGreet(this.baud, sync);
    this.mayBeSlow =
      greeting instanceof LinkError && (probeFirst || entry.some(drivesTxd)) && mayBeLateEchoes(greeting);
    return this.mayBeSlow ? this.tryToGreet(this.baud, { ...sync, waitsOut: true }) : greeting;
  }

  private async tryToGreet(baud: number, sync: SyncOptions): Promise<Greeting | LinkError> {
    try {
      return await this.greet(baud, sync);
    } catch (error) {
      if (!(error instanceof LinkError)) throw error;
      if (error instanceof OwnEchoError) throw error;
      const failure = error.code === "loopback" ? await this.whatEchoes(baud, error) : error;
      if (failure instanceof WrongRateError && this.options.profile.bridge) throw notABridge();
      return failure;
    }
  }

  private async whatEchoes(baud: number, unexplained: LinkError): Promise<LinkError> {
    const { channel } = this;
    const isAtConnectRate = channel.baud === baud;
    await channel.settle();
    if (!(await channel.tryBaud(channel.baud / 2))) return unexplained;
    const isWire = (await channel.probe("\0")) === "\0";
    await channel.setBaud(baud);
    return echoError(isAtConnectRate ? baud : CONNECT_BAUD, isWire);
  }

  private async greet(baud: number, sync: SyncOptions): Promise<Greeting> {
    const { channel } = this;
    const { profile, report, signal, leftAt, clockHz, careful = false, prefetchesRateFacts } = this.options;
    if (signal?.aborted) throw new InterruptedError();
    const link = new Link(channel, report);
    link.signal = signal;
    link.careful = careful;
    const wasFresh = await synchronise(link, baud, {
      ...sync,
      leftAt,
      clockHz,
      ...(profile.bridge && { reach: "here" }),
    });
    const loader = new Loader(link);
    const mayBeBridge = profile.bridge || channel.baud === BRIDGE_BAUD;
    const versions = await loader.versions(ATTEMPTS_AT_FIRST_RECORD, prefetchesRateFacts && !mayBeBridge);
    const looksLikeBridge = channel.baud === BRIDGE_BAUD && !wasFresh && versions.loader === BRIDGE_VERSION;
    if (looksLikeBridge && !profile.bridge) {
      report({ kind: "notice", text: "This is an ICP bridge. --profile icp-bridge finds it sooner." });
    }
    // Mistaking a loader for a bridge would let it erase itself.
    if (profile.bridge && (wasFresh || isKnownLoader(versions))) throw notABridge();
    if (looksLikeBridge || profile.bridge) loader.peer = "bridge";
    return { loader, versions, connectBaud: looksLikeBridge ? BRIDGE_BAUD : baud, wasFresh };
  }
}

/** Runs the profile's entry, synchronises, and reads the versions. */
export async function handshake(transport: Transport, options: HandshakeOptions): Promise<Greeting> {
  prepareGreeting();
  const baud = await connectBaudOn(transport, options);
  const run = (port: Transport): Promise<Greeting> => new Handshake(new Channel(port), options, baud).run();
  return options.connectsAtOneRate ? withRateHeld(transport, run) : run(transport);
}
