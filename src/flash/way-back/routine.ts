import type { Device } from "../../device/device.js";
import type { Image } from "../../image/image.js";
import { resetJumpOf } from "../../image/reset-jump.js";
import { type Range, rangeOf } from "../../range.js";
import { isBlank } from "../proof/blank.js";
import { OFFSETS, ROUTINE_CODE } from "./routine-code.js";

export const ROUTINE_LENGTH = ROUTINE_CODE.length;

/** The routine's loop counts, which make its times come out right on one clock. */
export interface Timing {
  /** Sets the length of a tick. */
  readonly delay: number;
  /** How long an idle RxD is watched. */
  readonly watchTicks: number;
  /** The answer is low for one tick less than this. */
  readonly answerFrom: number;
  readonly roundTicks: number;
  readonly rounds: number;
}

/** The way back, as one chip or file has it. */
export interface Routine extends Timing {
  readonly range: Range;
  /** Where the reset vector led before. */
  readonly application: number;
  readonly loader: number;
}

const ADDRESSES = [OFFSETS.application, OFFSETS.loader];
const BLANKS = [...Object.values(OFFSETS), ...ADDRESSES.map((offset) => offset + 1)];
const COUNTS = ["watchTicks", "answerFrom", "roundTicks", "rounds"] as const;

export function bytesOfRoutine(routine: Routine): Uint8Array {
  const { application, loader, delay } = routine;
  const bytes = Uint8Array.from(ROUTINE_CODE);
  bytes.set([application >> 8, application], OFFSETS.application);
  bytes.set([loader >> 8, loader], OFFSETS.loader);
  bytes[OFFSETS.watchDelay] = delay;
  bytes[OFFSETS.tickDelay] = delay;
  for (const count of COUNTS) bytes[OFFSETS[count]] = routine[count];
  return bytes;
}

function fitsAt(byte: number, offset: number): boolean {
  return byte === ROUTINE_CODE[offset] || BLANKS.includes(offset);
}

/** Whether these are the routine's first bytes, or all of them. */
export function startsRoutine(bytes: Uint8Array): boolean {
  return bytes.every(fitsAt);
}

/** Whether a routine that is laid over these bytes, or over one end of them, could agree with them. */
export function mayHoldPartOfRoutine(bytes: Uint8Array, { bootVectors }: Device): boolean {
  const fits = (byte: number, offset: number): boolean =>
    offset === OFFSETS.loader ? bootVectors.includes(byte) : fitsAt(byte, offset);
  for (let start = -OFFSETS.loader; start < bytes.length; start++) {
    const shared = bytes.subarray(Math.max(0, start), start + ROUTINE_LENGTH);
    if (shared.every((byte, at) => fits(byte, at + Math.max(0, -start))) && !isBlank(shared)) return true;
  }
  return false;
}

/** The routine that an image's reset vector leads through, if it does. */
export function routineIn(image: Image): Routine | undefined {
  const target = resetJumpOf(image)?.target;
  if (target === undefined) return undefined;
  const range = rangeOf(target, ROUTINE_LENGTH);
  const bytes = image.slice(range, 0);
  if (image.within(range).size < ROUTINE_LENGTH || !startsRoutine(bytes)) return undefined;
  const view = new DataView(bytes.buffer);
  return {
    range,
    application: view.getUint16(OFFSETS.application),
    loader: view.getUint16(OFFSETS.loader),
    delay: view.getUint8(OFFSETS.tickDelay),
    watchTicks: view.getUint8(OFFSETS.watchTicks),
    answerFrom: view.getUint8(OFFSETS.answerFrom),
    roundTicks: view.getUint8(OFFSETS.roundTicks),
    rounds: view.getUint8(OFFSETS.rounds),
  };
}
