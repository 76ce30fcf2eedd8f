import { BSB } from "../../device/config.js";
import { type IspError, LinkError } from "../../errors.js";
import type { Session } from "../../flash/session.js";
import { connectBaudOn } from "../../isp/entry/connect-rate.js";
import type { Profile } from "../../isp/entry/profile.js";
import { runSteps } from "../../isp/entry/steps.js";
import { Channel } from "../../isp/link/channel.js";
import { connect, sessionOptionsFor } from "../../ports/connect.js";
import type { Transport } from "../../transport/transport.js";
import type { LinkOptions } from "../job/job.js";
import type { AttemptEnd } from "../ledger/attempt.js";
import {
  type Arrival,
  compareWith,
  type FalseAlarm,
  idle,
  LONGEST_PAUSE,
  type Trigger,
  type TriggerContext,
} from "./triggers.js";

const PAUSE = 150;
/** One silence can be a lost character, or an entry that needs its other timings. */
const SILENCES_FOR_EMPTY = 3;
const JUNK_LOOKS_FOR_NOTICE = 5;

/** "listening" is a loader that has been talked to since its reset, and "fresh" one that has not. */
type Answer = "listening" | "fresh" | "junk" | "silence";

/** Nothing but U is ever sent: a chip plugged in at any moment takes its rate from the first character. */
async function knock(transport: Transport, baud: number): Promise<Answer> {
  const channel = new Channel(transport);
  await channel.setBaud(baud);
  const first = await channel.probe("U");
  if (first === "") return "silence";
  if (first === "U") return "listening";
  if ((await channel.probe("U")) !== "U") return "junk";
  return /^[\x80-\xff]$/.test(first) ? "fresh" : "listening";
}

/**
 * Notices units by knocking. Chips have no identity, so a new one is known by two things. A finished unit that is in
 * its loader is kept listening, so only another one answers afresh, or after a silence. And a passed unit has its
 * status bit clear, however it got back into its loader.
 */
export class ProbeTrigger implements Trigger {
  /** Whether the last unit seen may still be plugged in. */
  private isOccupied = false;
  /** Whether knocking has stopped a programmed unit's application. */
  private holdsProgrammedUnit = false;
  /** Whether the last unit's status bit was cleared, so that a look at that bit can tell it from a new one. */
  private lastIsProgrammed = false;
  /** Whether the loader that is listening has had that look. */
  private isExamined = false;
  /** Whether the unit has answered, so that silence means that it has gone, not that its application runs. */
  private hasAnswered = false;
  private last: AttemptEnd | undefined;
  private wasMissed = false;
  private hasBegun = false;
  private isResuming = false;
  private silences = 0;
  private junkLooks = 0;
  private looks = 0;
  private heardAt = -Infinity;
  /** A break or a text would spoil the auto-baud of a chip that had just come; an entry that resets cannot. */
  private readonly way: Profile;
  private readonly arrival: Arrival;

  constructor(
    private readonly context: TriggerContext,
    private readonly link: LinkOptions,
  ) {
    const { profile } = link;
    this.way = profile.resets ? profile : { ...profile, entry: [], probeFirst: false };
    // Nobody has been asked for this unit, so nobody would reset it for its way back.
    this.arrival = { label: null, way: { profile: this.way, wayBack: false } };
  }

  async next(transport: Transport): Promise<Arrival | undefined> {
    const { fixture, stopping } = this.context;
    const isFirstCall = !this.hasBegun;
    this.hasBegun = true;
    // A crash leaves the loader at its working rate, where a knock is not heard but a full connection finds it.
    this.isResuming = isFirstCall && this.context.wasInterrupted();
    if (this.isResuming && !stopping.aborted) return this.arrival;
    for (let pauses = !isFirstCall; !stopping.aborted; pauses = true) {
      if (pauses && (await idle(fixture, transport, PAUSE))) this.heardAt = fixture.clock.now();
      // A U can be a break to an application, so one that talks is only listened to.
      if (stopping.aborted || fixture.clock.now() - this.heardAt < LONGEST_PAUSE) continue;
      const answer = await this.look(transport);
      this.takeNote(answer);
      const mayBeNew = !this.isOccupied || (this.lastIsProgrammed && !this.isExamined);
      if (answer === "fresh" || (answer === "listening" && mayBeNew)) return this.arrival;
    }
    return undefined;
  }

  async falseAlarmOf(found: Session | IspError): Promise<FalseAlarm | undefined> {
    if (this.isResuming && found instanceof LinkError) return {};
    const wasOccupied = this.isOccupied;
    this.isOccupied = true;
    this.isExamined = true;
    if (found instanceof Error) {
      if (!(found instanceof LinkError && wasOccupied && this.lastIsProgrammed)) return undefined;
      this.context.notice(`${found.message} If this is a new unit, plug it in again.`);
      return { text: "something answered, and was not programmed" };
    }
    // Only where every unit can be made to answer does silence prove that the last one has gone.
    if (this.way.resets && !wasOccupied) return undefined;
    if ((await found.readConfig()).bootstat & BSB) return undefined;
    this.holdsProgrammedUnit = true;
    // An entry that resets brings back the last unit, whose application may have written to its flash since.
    const { last } = this;
    if (last && this.lastIsProgrammed && (this.way.resets || (await compareWith(found, last)) !== "another")) {
      return { text: "a programmed unit is left alone" };
    }
    this.context.notice("This unit is programmed already, and is left alone. --trigger key can program it again.");
    return { text: "it holds a program already", isAnother: true };
  }

  mayHaveLeft(): boolean {
    return this.wasMissed;
  }

  async afterUnit(transport: Transport, end: AttemptEnd, session?: Session): Promise<void> {
    this.last = end;
    this.wasMissed = false;
    this.isOccupied = true;
    this.holdsProgrammedUnit = false;
    this.isExamined = false;
    this.silences = 0;
    const { bootstat = BSB } = end.config ?? {};
    this.lastIsProgrammed = !(bootstat & BSB);
    this.hasAnswered = false;
    if (!this.lastIsProgrammed) {
      // It may have been reset into its loader, and would look fresh next time.
      const answer = await this.look(transport);
      this.wasMissed = answer === "silence" || answer === "junk";
      if (answer !== "listening") await this.look(transport);
    } else if (session?.earlyOutput.length || (await transport.read(0)).length) {
      this.heardAt = this.context.fixture.clock.now();
    }
  }

  async leave(transport: Transport): Promise<void> {
    if (!this.holdsProgrammedUnit) return;
    const session = await connect(transport, { ...this.link, ...this.arrival.way });
    await session.reset();
    await session.release();
  }

  private takeNote(answer: Answer): void {
    this.silences = answer === "silence" ? this.silences + 1 : 0;
    this.junkLooks = answer === "junk" ? this.junkLooks + 1 : 0;
    if (answer === "listening" || answer === "fresh") this.hasAnswered = true;
    if (answer !== "listening") {
      this.context.onDoubt();
      this.holdsProgrammedUnit = false;
      this.isExamined = false;
    }
    if (this.silences === SILENCES_FOR_EMPTY) {
      if (this.hasAnswered) this.context.onEmpty();
      this.isOccupied = false;
      this.hasAnswered = false;
    }
    if (this.junkLooks === JUNK_LOOKS_FOR_NOTICE && !this.isOccupied) {
      this.context.notice("Something answers, but not as a loader. If it is a new unit, plug it in again.");
    }
  }

  private async look(transport: Transport): Promise<Answer> {
    const { entry, timings, retryTimings, resets } = this.way;
    const changes = [{}, ...retryTimings][this.looks++ % (retryTimings.length + 1)];
    const baud = await connectBaudOn(transport, this.link);
    let answer = await knock(transport, baud);
    if (!resets || answer === "listening" || answer === "fresh") return answer;
    this.context.onDoubt();
    // The entry would make a unit that is only hard of hearing look new.
    answer = await knock(transport, baud);
    if (answer === "listening" || answer === "fresh") return answer;
    try {
      await runSteps(entry, transport, { ...timings, ...changes }, sessionOptionsFor(transport, this.link).host);
    } catch (error) {
      // An entry can fail for one bad unit, such as one that shorts the supply.
      if (!(error instanceof LinkError)) throw error;
      return "junk";
    }
    return knock(transport, baud);
  }
}
