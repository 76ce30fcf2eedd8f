import { CLKDBL, type Config, clockSourceWords, FOSC, FOSC_RC, FOSC_WATCHDOG } from "../../device/config.js";
import { RC_CLOCK_HZ, WATCHDOG_HZ } from "../../device/device.js";
import { hasSlowKey } from "../../isp/entry/way-back-key.js";
import { refusal } from "../allow.js";
import type { Timing } from "./routine.js";

const FOSC_FAST_CRYSTAL = 0;

/** The routine's times, in seconds. */
interface Pace {
  /** Between two looks at RxD: a few for the shortest pulse of the key. */
  readonly tick: number;
  readonly answer: number;
  /** From one answer to the next. */
  readonly round: number;
  /** The longest that the application is kept waiting. */
  readonly window: number;
}

const USUAL_PACE: Pace = { tick: 80e-6, answer: 480e-6, round: 20e-3, window: 0.46 };
/** For the key at 1200 baud, which takes most of the window. */
const SLOW_PACE: Pace = { tick: 500e-6, answer: 3.5e-3, round: 11e-3, window: 0.485 };
/** Longer than the stop bits between NULs, for an adapter that has no break. */
const MOST_WATCH_TICKS = 10;
/** With RxD idle, the application starts within this. */
const LONGEST_WATCH = 1.95e-3;
const CLOCKS_AROUND_WATCH = 20;
const CLOCKS_BESIDES_IN_WATCH = 10;
const CLOCKS_PER_DELAY = 6;
/** The rest of a tick. On a slow clock, the edges of other traffic add a good deal, so they are counted for the window. */
const CLOCKS_BESIDES = 30;
const CLOCKS_FOR_EDGES = 8;
const CLOCKS_FOR_A_ROUND = 6;
/** The slowest crystal that the chip takes. Below that, the loop cannot follow the key. */
const LEAST_HZ = 20e3;
/** Timed for this, the routine also works from 4 to 18 MHz, with less time for a slow adapter at the top. */
const ANY_FAST_CRYSTAL = { usual: 8e6, slowest: 4e6 };

function clockOf({ ucfg1, ucfg2 = 0 }: Config, clockHz: number | undefined): { usual: number; slowest: number } {
  const source = ucfg1 & FOSC;
  if (source === FOSC_WATCHDOG) return { usual: WATCHDOG_HZ, slowest: 0.7 * WATCHDOG_HZ };
  const usual = source === FOSC_RC ? RC_CLOCK_HZ * (ucfg2 & CLKDBL ? 2 : 1) : clockHz;
  if (usual !== undefined) return { usual, slowest: hasSlowKey(usual) ? usual : 0.975 * usual };
  if (source === FOSC_FAST_CRYSTAL) return ANY_FAST_CRYSTAL;
  const reason = `The way back has to be timed for the ${clockSourceWords(ucfg1)}.`;
  throw refusal("way-back-needs-clock", reason, "give its frequency with --clock.");
}

function byteOf(count: number): number {
  return Math.min(255, Math.max(1, count));
}

/** `clockHz` is the board's crystal or external clock, if the user has given it. */
export function timingFor(config: Config, clockHz: number | undefined): Timing {
  const { usual, slowest } = clockOf(config, clockHz);
  if (usual < LEAST_HZ) {
    const reason = `At ${usual / 1000} kHz the chip is too slow for the way back, which needs ${LEAST_HZ / 1000} kHz.`;
    throw refusal("no-way-back", reason, "use an entry circuit (see docs/wiring.md), and leave out --way-back.");
  }
  const pace = hasSlowKey(usual) ? SLOW_PACE : USUAL_PACE;
  const delay = byteOf(Math.round((pace.tick * usual - CLOCKS_BESIDES) / CLOCKS_PER_DELAY));
  const tick = CLOCKS_BESIDES + CLOCKS_PER_DELAY * delay;
  const watchTick = CLOCKS_BESIDES_IN_WATCH + CLOCKS_PER_DELAY * delay;
  const watchTicks = Math.min(
    MOST_WATCH_TICKS,
    Math.floor((LONGEST_WATCH * slowest - CLOCKS_AROUND_WATCH) / watchTick),
  );
  const roundTicks = byteOf(Math.round((pace.round * usual) / tick));
  // The first round is what is left of the watch.
  const clocksForRounds = pace.window * slowest - watchTicks * (tick + CLOCKS_FOR_EDGES);
  const rounds = 1 + Math.floor(clocksForRounds / (roundTicks * (tick + CLOCKS_FOR_EDGES) + CLOCKS_FOR_A_ROUND));
  return { delay, watchTicks, answerFrom: 1 + Math.round((pace.answer * usual) / tick), roundTicks, rounds };
}

export function changesClock(from: Config, to: Config): boolean {
  return Boolean((from.ucfg1 ^ to.ucfg1) & FOSC || ((from.ucfg2 ?? 0) ^ (to.ucfg2 ?? 0)) & CLKDBL);
}

/** For a chip that keeps the routine it has, while its configuration changes. */
export function timingNotices(from: Config, to: Config): string[] {
  if (!changesClock(from, to)) return [];
  return [
    "The way back is timed for the old clock. Before the next reset, flash the application again with --way-back.",
  ];
}
