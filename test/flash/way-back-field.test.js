import { describe, expect, test } from "vitest";
import { Chip } from "../../src/emulator/chip.js";
import { seededRandom } from "../../src/emulator/noise.js";
import { Wire } from "../../src/emulator/wire.js";
import { additionFor } from "../../src/flash/way-back/addition.js";
import { ROUTINE_LENGTH } from "../../src/flash/way-back/routine.js";
import { firmwareOf, Image, loadDevice } from "../../src/index.js";
import { KEY, keyBaudFor } from "../../src/isp/entry/way-back-key.js";
import { connectBaudFor } from "../../src/isp/rates.js";
import { sized } from "../support/sweep.js";

const START = 0x40;
const APP = firmwareOf(Image.at(0, [0x02, 0, START]).overlay(Image.at(START, [0x80, 0xfe])));
const device = loadDevice("922");
const HORIZON = 600;

const CLOCKS = [
  { name: "the RC clock, 2.5 % slow", ucfg1: 0xe3, clockError: -2.5 },
  { name: "the watchdog oscillator, 30 % slow", ucfg1: 0x64, clockError: -30 },
  { name: "a 4 MHz crystal that nobody named", ucfg1: 0x60, crystalHz: 4e6 },
  { name: "a 1 MHz crystal", ucfg1: 0x61, crystalHz: 1e6, clockHz: 1e6 },
  ...sized([20_000, 32_768], [20_000, 26_000, 32_768, 40_000, 77_500, 100_000, 249_000, 250_000]).map((hertz) => ({
    name: `a crystal of ${hertz} Hz`,
    ucfg1: hertz > 100_000 ? 0x61 : 0x62,
    crystalHz: hertz,
    clockHz: hertz,
  })),
];

/** Resets a chip with `drive` on its RxD, and gives the state in which its application starts, if it does. */
function start({ ucfg1, clockHz, name, ...traits }, drive, hasRoutine = true) {
  const rxd = new Wire();
  const chip = new Chip({ device, ...traits }, rxd, new Wire());
  const { bytes } = additionFor(APP, { device, config: { ucfg1, bootvec: 0x1f }, clockHz }, {});
  for (const [address, byte] of (hasRoutine ? APP.image.overlay(bytes) : APP.image).entries())
    chip.flash.preload(address, byte);
  chip.flash.items.set([ucfg1, 0, 0x1f, 0]);
  drive(rxd);
  chip.reset(1, "power");
  chip.cpu.ram.fill(0xa5, 8);
  chip.cpu.watchInstructions((address) => address === START);
  const ms = chip.runUntil(HORIZON) - 1;
  const sfrs = Array.from({ length: 128 }, (_, index) => 0x80 + index).filter(
    (sfr) => ![0xe0, 0xf0, 0xd0, 0x82, 0x83].includes(sfr),
  );
  // A port reads as its pins, and RxD is whatever the test makes it.
  const read = (sfr) => chip.cpu.readSfr(sfr) | (sfr === 0x90 ? 2 : 0);
  return { ms, running: chip.running, state: { sfrs: sfrs.map(read), ram: [...chip.cpu.ram.subarray(8)] } };
}

/** Sends characters with no gaps, from before the reset until `until`. */
const frames =
  (baud, next, from = 0, until = HORIZON) =>
  (rxd) => {
    for (let time = from, index = 0; time < until; time += 11_000 / baud)
      rxd.sendFrame(time, next(index++), 1000 / baud);
  };
const repeating = (text) => (index) => text.charCodeAt(index % text.length);

function noise(seed, meanMs) {
  return (rxd) => {
    const random = seededRandom(seed);
    for (let time = 0, isHigh = false; time < HORIZON; time -= meanMs * Math.log(1 - random()), isHigh = !isHigh)
      rxd.drive(time, isHigh);
  };
}

function dmx(breakMs, channels, level) {
  return (rxd) => {
    const length = 0.044 * channels;
    for (let time = 0; time < HORIZON; time += breakMs + length + 0.06) {
      rxd.drive(time, false);
      rxd.drive(time + breakMs, true);
      frames(250_000, level, time + breakMs + 0.012, time + breakMs + length)(rxd);
    }
  };
}

const random = seededRandom(5);
const anyByte = () => Math.floor(random() * 256);
const TRAFFIC = [
  ["is held low", (rxd) => rxd.drive(0, false)],
  ["wakes late", (rxd) => [rxd.drive(0, false), rxd.drive(200, true)]],
  ...[1200, 7200].map((baud) => [
    `carries the key at ${baud} baud with one character wrong`,
    frames(baud, repeating(`${KEY.slice(0, 20)}${KEY[20] === "\x80" ? "\xfc" : "\x80"}${KEY.slice(21)}`)),
  ]),
  ["carries NULs", frames(7200, () => 0)],
  ...sized([300, 9600, 115_200], [50, 300, 1200, 2400, 4800, 7200, 9600, 19_200, 57_600, 115_200]).flatMap((baud) => [
    [`carries text at ${baud} baud`, frames(baud, repeating("The quick brown fox, 0123456789.\r\n"))],
    [`carries U's at ${baud} baud`, frames(baud, repeating("U"))],
    [`carries random bytes at ${baud} baud`, frames(baud, anyByte)],
  ]),
  ...sized([0.3], [0.02, 0.1, 0.3, 1, 3, 30]).map((ms, seed) => [`carries noise of ${ms} ms`, noise(seed + 1, ms)]),
  ["carries dark DMX", dmx(0.1, 512, () => 0)],
  ["carries short DMX with long breaks", dmx(20, 24, anyByte)],
];

test("the routine is at most 128 bytes", () => {
  expect(ROUTINE_LENGTH).toBeLessThanOrEqual(128);
});

describe.each(CLOCKS)("on $name, the application finds the chip as the reset left it", (clock) => {
  const { state } = start(clock, () => {}, false);

  test("within 2 ms if RxD is idle", () => {
    const started = start(clock, () => {});
    expect(started.ms - start(clock, () => {}, false).ms).toBeLessThan(2);
    expect(started.state).toEqual(state);
  });

  test.each(TRAFFIC)("within 0.5 s if RxD %s", (_, drive) => {
    const started = start(clock, drive);
    expect(started.ms).toBeLessThan(500);
    expect(started.state).toEqual(state);
  });

  test("unless the key comes, whenever that is", () => {
    const baud = keyBaudFor(connectBaudFor(clock.clockHz ?? 4e6));
    for (let at = 60; at < 85; at += sized(8.3, 0.37)) {
      const breakThenKey = (rxd) => {
        rxd.drive(0, false);
        rxd.drive(at, true);
        frames(baud, repeating(KEY), at + 1, at + 1 + ((KEY.length - 0.5) * 11_000) / baud)(rxd);
      };
      expect(start(clock, breakThenKey).running, `at ${at} ms`).toBe("loader");
    }
  });
});
