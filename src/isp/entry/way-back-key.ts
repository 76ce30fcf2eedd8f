import { connectBaudFor } from "../rates.js";

// The host's side of the signals in firmware/way-back/way-back.asm.

const KEY_BITS = 32;
const KEY_SEED = 0xc5;
const KEY_TAPS = 0x1d;
/** Low for three bits of the eleven, and low for eight. */
const SHORT = "\xfc";
const LONG = "\x80";
/** The routine follows the key between these rates. */
const SLOWEST_BAUD = 4800;
const FASTEST_BAUD = 9600;
/** A chip that has to connect below this is too slow for those, and gets the key at a rate of its own. */
const SLOW_BELOW = 300;
const SLOW_KEY_BAUD = 1200;
/** What one low pulse of two to eight bits arrives as. */
const PULSES = "\xfe\xfc\xf8\xf0\xe0\xc0\x80";
const PULSES_IN_AN_ANSWER = 3;

function keyBits(): string {
  let state = KEY_SEED;
  return Array.from({ length: KEY_BITS }, () => {
    const isSet = (state & 0x80) !== 0;
    state = ((state << 1) & 0xff) ^ (isSet ? KEY_TAPS : 0);
    return isSet ? SHORT : LONG;
  }).join("");
}

/** Two long pulses undo whatever the end of the break was taken for. A bit counts at the next edge, so one more follows. */
export const KEY = LONG + LONG + keyBits() + SHORT;

export function hasSlowKey(clockHz: number): boolean {
  return connectBaudFor(clockHz) < SLOW_BELOW;
}

/** The connect rate where it will do, since some ports cannot change theirs freely. */
export function keyBaudFor(connectBaud: number): number {
  if (connectBaud < SLOW_BELOW) return SLOW_KEY_BAUD;
  return connectBaud >= SLOWEST_BAUD && connectBaud <= FASTEST_BAUD ? connectBaud : SLOWEST_BAUD;
}

/** Whether the last characters are the routine's pulses: a few in a row, all about as long. */
export function endsInAnswer(heard: string): boolean {
  const lengths = Array.from(heard.slice(-PULSES_IN_AN_ANSWER), (character) => PULSES.indexOf(character));
  return (
    lengths.length === PULSES_IN_AN_ANSWER &&
    Math.min(...lengths) >= 0 &&
    Math.max(...lengths) - Math.min(...lengths) <= 1
  );
}
