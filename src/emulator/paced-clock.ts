import { type Clock, systemClock } from "../transport/clock.js";
import { type EmulatorClock, enqueue, onNextTurn, type Timer } from "./clocks.js";

const CROWD = 12;
// The rest are in ms.
const TIMER_SLACK = 2;
const NAP = 0.02;
const NAP_OVERSHOOT = 0.08;
/** Keeps a far-off event within setTimeout's range. */
const LONGEST_SLEEP = 60_000;
/** Emulation that is later than this is not keeping up. */
const LATE = 10;
/** A longer stall, such as a suspended computer, is not made up for. */
const LONGEST_CATCH_UP = 500;

/** A page may not block, so it makes do with its timers. */
const pillow = "process" in globalThis ? new Int32Array(new SharedArrayBuffer(4)) : undefined;

/**
 * Real time, for as long as the processor keeps up. Otherwise it slows down, for the chips and their hosts alike:
 * each catch-up would leave a longer one behind it.
 */
export class PacedClock implements EmulatorClock {
  private readonly timers: (Timer & { readonly exact: boolean })[] = [];
  /** How far it has fallen behind the wall clock. */
  private lag = 0;
  private latest = -Infinity;
  private isStopped = false;
  private isScheduled = false;
  private alarm: { readonly time: number; cancel(): void } | undefined;

  constructor(private readonly wall: Clock = systemClock) {}

  get isCrowded(): boolean {
    return this.timers.length > CROWD;
  }

  now(): number {
    const wallTime = this.wall.now();
    const limit = this.isStopped ? this.latest : (this.timers[0]?.time ?? Infinity) + LONGEST_CATCH_UP;
    if (wallTime - this.lag > limit) this.lag = wallTime - Math.max(limit, this.latest);
    this.latest = Math.max(this.latest, wallTime - this.lag);
    return this.latest;
  }

  after(delay: number, action: () => void): () => void {
    return this.wake(this.now() + delay, false, action);
  }

  wake(time: number, exact: boolean, action: () => void): () => void {
    const remove = enqueue(this.timers, { time, action, exact: exact && pillow !== undefined });
    this.schedule();
    return () => {
      remove();
      // An alarm for nothing would keep the process alive.
      if (this.timers.length === 0) this.clearAlarm();
    };
  }

  emulate(dueAt: number, work: () => void): void {
    const wasStopped = this.isStopped;
    this.isStopped ||= this.latest - dueAt > LATE;
    try {
      work();
    } finally {
      if (this.isStopped) this.now();
      this.isStopped = wasStopped;
    }
  }

  /** Node's timers are a millisecond coarse, so before an exact time the last stretch is covered in short naps. */
  private schedule(): void {
    if (this.isScheduled) return;
    const [first] = this.timers;
    if (!first) return;
    const time = Math.min(first.time, (this.timers.find(({ exact }) => exact)?.time ?? Infinity) - TIMER_SLACK - 1);
    const remaining = time - this.now();
    if (remaining <= 0) {
      this.isScheduled = true;
      onNextTurn(() => this.serve());
    } else if (time < (this.alarm?.time ?? Infinity)) {
      this.clearAlarm();
      const cancel = this.wall.after(Math.min(Math.ceil(remaining), LONGEST_SLEEP), () => {
        this.alarm = undefined;
        this.schedule();
      });
      this.alarm = { time, cancel };
    }
  }

  private serve(): void {
    const nap = Math.min(NAP, (this.timers[0]?.time ?? 0) - this.now() - NAP_OVERSHOOT);
    if (nap > 0 && pillow) Atomics.wait(pillow, 0, 0, nap);
    const now = this.now();
    while ((this.timers[0]?.time ?? Infinity) <= now) this.timers.shift()?.action();
    this.isScheduled = false;
    if (this.timers.length === 0) this.clearAlarm();
    this.schedule();
  }

  private clearAlarm(): void {
    this.alarm?.cancel();
    this.alarm = undefined;
  }
}

/** One for all emulators of a process, since they share its processor. */
export const realTimeClock: EmulatorClock = new PacedClock();
