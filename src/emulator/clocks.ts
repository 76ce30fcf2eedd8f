import type { Clock } from "../transport/clock.js";

export interface EmulatorClock extends Clock {
  /** Whether so many timers share it that they make each other late. */
  readonly isCrowded: boolean;
  /** A timer of the emulator's own, for an absolute time. `exact` asks for better than a millisecond. */
  wake(time: number, exact: boolean, action: () => void): () => void;
  /** Runs emulation that was due at `dueAt`. Time may stand still for it, if it is late. */
  emulate(dueAt: number, work: () => void): void;
}

export interface Timer {
  readonly time: number;
  readonly action: () => void;
}

/** Runs an action once promises and I/O have had their turn. A browser's timers are too slow for that. */
export function onNextTurn(action: () => void): void {
  if (typeof setImmediate === "function") {
    setImmediate(action);
    return;
  }
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener("message", () => {
    port1.close();
    action();
  });
  port1.start();
  port2.postMessage(0);
}

/** Keeps timers in order of time, and equal ones in order of arrival. Gives a function that takes the timer out. */
export function enqueue<Each extends Timer>(timers: Each[], timer: Each): () => void {
  timers.splice(timers.findLastIndex(({ time }) => time <= timer.time) + 1, 0, timer);
  return () => {
    const index = timers.indexOf(timer);
    if (index >= 0) timers.splice(index, 1);
  };
}

/** Time that jumps from timer to timer, and stands still while the host waits for nothing. */
export class VirtualClock implements EmulatorClock {
  readonly isCrowded = false;
  private readonly timers: (Timer & { readonly isAwaited: boolean })[] = [];
  private time = 0;
  private isScheduled = false;

  now(): number {
    return this.time;
  }

  after(delay: number, action: () => void): () => void {
    return this.add(this.time + delay, action, true);
  }

  wake(time: number, _exact: boolean, action: () => void): () => void {
    return this.add(time, action, false);
  }

  emulate(_dueAt: number, work: () => void): void {
    work();
  }

  private add(time: number, action: () => void, isAwaited: boolean): () => void {
    const cancel = enqueue(this.timers, { time, action, isAwaited });
    this.schedule();
    return cancel;
  }

  private isAwaited(): boolean {
    return this.timers.some(({ isAwaited }) => isAwaited);
  }

  /** One timer to a turn of the event loop, so that promises and I/O settle in between. */
  private schedule(): void {
    if (this.isScheduled || !this.isAwaited()) return;
    this.isScheduled = true;
    onNextTurn(() => {
      this.isScheduled = false;
      const first = this.isAwaited() ? this.timers.shift() : undefined;
      this.time = Math.max(this.time, first?.time ?? 0);
      first?.action();
      this.schedule();
    });
  }
}
