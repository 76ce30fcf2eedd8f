import { isPortError } from "../../errors.js";
import { bytesOf, textOf } from "../../text.js";
import { type Clock, sleep } from "../../transport/clock.js";
import { type Transport, wireTime } from "../../transport/transport.js";
import { TalkError } from "../entry/symptoms.js";

const MOST_KEPT = 4096;
const BASE_PATIENCE = 120;
const BASE_QUIET = 25;
/** The most that the loader says unasked: the rest of a dump. */
const LONGEST_REPLY = 400;
const LONGEST_ROUND_TRIP = 1000;
/** An adapter's latency varies below this. A longer one is measured afresh, since it may have been a stall. */
const MOST_REMEMBERED_LATENCY = 32;
/** A timer that is this late shows that the computer is busy. */
const STALL = 10;
/** Once a silence has proved to be a lost character, the next ones cost no more than the usual patience. */
const SILENCE_TRUSTED_FOR = 10_000;
/** A slow chip's echo falls behind a port with one stop bit, but by less than a character in this many. */
export const BURST = 32;

/** Text over a transport, with a deadline on every wait. */
export class Channel {
  /** What has arrived since the last `take`. */
  heard = "";
  /** The last thing to arrive, even if it was then thrown away. */
  lastArrival = "";
  lastArrivalAt = -Infinity;
  readonly clock: Clock;
  /** What the adapter adds to a round trip, as measured. */
  latency = 0;
  /** Whether the wire rests for a moment after every burst. */
  leavesGaps = false;
  /** When all that was sent will have left. */
  private idleAt = 0;
  private hasEchoed = false;
  private trustsSilenceUntil = -Infinity;

  constructor(readonly transport: Transport) {
    this.clock = transport.clock;
  }

  get baud(): number {
    return this.transport.baud;
  }

  take(): string {
    const { heard } = this;
    this.heard = "";
    return heard;
  }

  async send(text: string): Promise<void> {
    const burst = this.leavesGaps ? text.slice(0, BURST) : text;
    if (this.leavesGaps) await sleep(this.clock, Math.max(0, this.idleAt + 1 - this.clock.now()));
    this.idleAt = Math.max(this.idleAt, this.clock.now()) + wireTime(burst.length, this.baud);
    await this.transport.write(bytesOf(burst));
    if (burst !== text) await this.send(text.slice(BURST));
  }

  async setBaud(baud: number): Promise<void> {
    if (baud !== this.baud) await this.transport.setBaud(baud);
    await this.listen(0);
    this.take();
  }

  /** Says whether the port has that rate. */
  async tryBaud(baud: number): Promise<boolean> {
    try {
      await this.setBaud(baud);
      return true;
    } catch (error) {
      if (isPortError(error, "unsupported-baud")) return false;
      throw error;
    }
  }

  /** Keeps what has been heard. */
  async changeBaudOnceSent(baud: number): Promise<void> {
    if (baud === this.baud) return;
    await this.transport.drain();
    // Some drivers drain only as far as the adapter's own buffer.
    await this.listen(Math.max(0, this.idleAt - this.clock.now()) + wireTime(1, this.baud) + this.latency);
    await this.transport.setBaud(baud);
  }

  /** Adds what arrives within `timeout` to `heard`, and says whether anything did. */
  async listen(timeout: number): Promise<boolean> {
    const bytes = await this.transport.read(timeout);
    if (bytes.length === 0) return false;
    this.lastArrivalAt = this.clock.now();
    this.lastArrival = textOf(bytes.subarray(-MOST_KEPT));
    this.heard = (this.heard + this.lastArrival).slice(-MOST_KEPT);
    return true;
  }

  /** Listens until `isDone`, or until `characters` more than the echo and `busy` ms of work are overdue. */
  async waitFor(isDone: (heard: string) => boolean, characters = 0, busy = 0): Promise<boolean> {
    const wait = (): Promise<boolean> => {
      const dueAt = Math.max(this.idleAt, this.clock.now()) + wireTime(characters + 1, this.baud);
      return this.waitUntil(isDone, dueAt + busy + BASE_PATIENCE + this.withJitter(3));
    };
    // Less than the usual patience is asked for where silence is the answer.
    return (await wait()) || (busy >= 0 && (await this.hasOnlySlowed()) && (await wait()));
  }

  /** Sends one character, and gives what comes back first. A patient probe allows for the slowest link. */
  async probe(character: string, isPatient = false): Promise<string> {
    await this.send(character);
    const echoDueAt = this.idleAt + wireTime(1, this.baud);
    const isAnswered = await this.waitFor((heard) => heard !== "", 0, isPatient ? LONGEST_ROUND_TRIP : 0);
    this.hasEchoed ||= this.heard === character;
    if (isAnswered && (isPatient || this.heard === character)) {
      this.latency = Math.max(Math.min(this.latency, MOST_REMEMBERED_LATENCY), this.clock.now() - echoDueAt);
    }
    return this.take();
  }

  /** Listens until the port has been quiet for a while, and fails if that takes more than `longest` characters. */
  async settle({ baud = this.baud, margin = BASE_QUIET, longest = LONGEST_REPLY } = {}): Promise<void> {
    const quiet = wireTime(3, baud) + this.withJitter(2) + margin;
    let allowed = Math.max(0, this.idleAt - this.clock.now()) + wireTime(longest, baud) + 2 * quiet;
    for (;;) {
      const start = this.clock.now();
      const timeout = Math.max(0, this.idleAt - start) + quiet;
      if (!(await this.listen(timeout)) && !(await this.listenAfterStall(start + timeout))) return;
      // A stall of this process does not count as talking.
      allowed -= Math.min(this.clock.now() - start, quiet);
      if (allowed < 0) throw new TalkError(this.heard);
    }
  }

  get isSlow(): boolean {
    return this.latency > BASE_PATIENCE;
  }

  /** Lets everything that is on its way arrive. A loader says nothing unasked, so more after that is a failure. */
  async waitOut(): Promise<void> {
    const end = this.clock.now() + LONGEST_ROUND_TRIP;
    while (this.clock.now() < end) await this.listen(Math.max(1, end - this.clock.now()));
    if (this.heard !== "" && (await this.listen(LONGEST_ROUND_TRIP))) throw new TalkError(this.heard);
    this.take();
  }

  /** Several times the latency of an adapter, but little more than that of a slow link. */
  private withJitter(times: number): number {
    return this.latency + (times - 1) * Math.min(this.latency, BASE_PATIENCE);
  }

  private async waitUntil(isDone: (heard: string) => boolean, deadline: number): Promise<boolean> {
    let end = deadline;
    let isLastChance = false;
    while (!isDone(this.heard)) {
      const remaining = end - this.clock.now();
      if (remaining <= 0 && isLastChance) return false;
      if (remaining <= 0) {
        // This process may have been held up, and whatever did that may have held up the driver too.
        isLastChance = true;
        end = this.clock.now() + (remaining < -STALL ? BASE_PATIENCE : 0);
      }
      await this.listen(Math.max(end - this.clock.now(), 1));
    }
    return true;
  }

  /** A link that has worked and falls silent may only have become slow. That is waited for once in a while. */
  private async hasOnlySlowed(): Promise<boolean> {
    if (!this.hasEchoed || this.clock.now() < this.trustsSilenceUntil) return false;
    const since = Math.max(this.idleAt, this.lastArrivalAt);
    if (!(await this.listen(Math.max(1, since + LONGEST_ROUND_TRIP + BASE_PATIENCE - this.clock.now())))) {
      this.trustsSilenceUntil = this.clock.now() + SILENCE_TRUSTED_FOR;
      return false;
    }
    this.latency = Math.max(this.latency, Math.min(LONGEST_ROUND_TRIP, this.clock.now() - since));
    return true;
  }

  private async listenAfterStall(dueAt: number): Promise<boolean> {
    return this.clock.now() - dueAt > STALL && (await this.listen(BASE_QUIET));
  }
}
