import { OFFSETS, ROUTINE_CODE } from "../../src/flash/way-back/routine-code.js";
import { FACTORY_UCFG1, ITEMS, MOVCDIS } from "./chips.js";
import { span } from "./layout.js";

// The way back as the manual describes it, for the model's programs, which all start with SJMP 0 and have no gaps.

const AJMP_REACH = 0x800;

function routineAt(place, { device }) {
  const bytes = [...ROUTINE_CODE];
  // Ticks of 80 us on the RC clock, for less than half a second.
  bytes[OFFSETS.watchDelay] = bytes[OFFSETS.tickDelay] = 93;
  const counts = { watchTicks: 10, answerFrom: 7, roundTicks: 251, rounds: 23 };
  for (const [name, count] of Object.entries(counts)) bytes[OFFSETS[name]] = count;
  bytes[OFFSETS.loader] = device.bootVectors[0];
  return new Map(bytes.map((byte, offset) => [place + offset, byte]));
}

/** The model knows the routine's timing for the RC clock alone. */
export function canModelWayBack(chip, set) {
  return (chip.items[ITEMS.ucfg1] & 7) === (FACTORY_UCFG1 & 7) && !set.some((name) => /^(fosc|bootvec)/.test(name));
}

/** The bytes that `--way-back` adds to a program, or undefined if there is no room within a short jump's reach. */
export function wayBackFor(bytes, kept, layout) {
  const isFree = (address) => !bytes.has(address) && !kept.has(address) && address < layout.loader;
  const place = span(0, AJMP_REACH).find((first) => span(first, ROUTINE_CODE.length).every(isFree));
  return place && new Map([...routineAt(place, layout), [0, 0x01 | ((place >> 8) << 5)], [1, place & 0xff]]);
}

/** The addresses of the routine that a chip can be seen to have. */
export function wayBackOn(chip) {
  const [opcode, low] = chip.cells;
  const routine = routineAt(((opcode >> 5) << 8) | low, chip.layout);
  const isHidden = [0, ...routine.keys()].some((address) => chip.securityAt(address) & MOVCDIS);
  return (opcode & 0x1f) === 0x01 && chip.canRead && !isHidden && chip.holds(routine) ? [...routine.keys()] : [];
}
