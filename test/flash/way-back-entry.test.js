import { describe, expect, test } from "vitest";
import { connect, firmwareOf, Image, listDevices, PortError } from "../../src/index.js";
import { sleep } from "../../src/transport/clock.js";
import { example, rig, settings } from "../support/rig.js";
import { sampled } from "../support/sweep.js";

const application = (code, mark = 0) =>
  firmwareOf(Image.at(0, [0x02, 0x00, 0x40]).overlay(Image.at(0x40, [...code, mark])));
const HANGS = [0x80, 0xfe];
// TxD becomes an output, and the UART sends one character for ever.
// biome-ignore format: one instruction a row
const sends = (character, divisor) => [
  0x75, 0x91, 0x00,
  0x75, 0xbe, divisor & 0xff, 0x75, 0xbf, divisor >> 8, 0x75, 0xbd, 0x03,
  0x75, 0x98, 0x40,
  0x75, 0x99, character,
  0x30, 0x99, 0xfd,
  0xc2, 0x99,
  0x80, 0xf6,
];

function withoutBreak(port, how) {
  const setLines = port.setLines.bind(port);
  port.setLines = async (lines) => {
    if (lines.break === undefined) return setLines(lines);
    if (how === "refused") throw new PortError("no-modem-lines", "No break.");
  };
  return port;
}

/** Flashes a blank chip, and then again. `presses` are the times at which a hand restarts the board. */
async function flashTwice({ code = HANGS, chip: traits, link, flash, presses = [1700], adapt = (port) => port } = {}) {
  const chip = rig({ ...traits, start: traits?.items ? "loader" : "reset" });
  const { clock } = chip.emulator;
  const asked = [];
  const onEvent = ({ needsHand, text }) => needsHand && asked.push(text);
  const run = async (mark) => {
    const port = adapt(chip.emulator.open());
    const session = await connect(port, { wayBack: true, onEvent, memory: null, ...link });
    const result = await session.flash(application(code, mark), flash);
    await session.close();
    await sleep(clock, 20);
    expect([result.started, chip.emulator.chip.running, chip.flash.cells[0x40 + code.length]]).toEqual([
      true,
      "code",
      mark,
    ]);
  };
  await run(1);
  expect(asked, "a blank chip is found first").toEqual([]);
  const start = clock.now();
  for (const at of presses) void sleep(clock, at).then(() => chip.emulator.restart());
  await run(2);
  expect([chip.loaderIsWhole(), chip.item("bootstat")]).toEqual([true, 0]);
  return { asked, took: clock.now() - start };
}

describe("one press gets in", () => {
  test.each([
    ["hangs", {}],
    ["chatters at 115200 baud", { code: sends(0x41, 48) }],
    ["chatters at 9600 baud", { code: sends(0x55, 752) }],
    ["chatters at the connect rate", { code: sends(0x55, 1008) }],
    ["hangs with the watchdog on", { flash: { settings: settings("wdte=on", "wdse=on") } }],
  ])("when the application %s", async (_, options) => {
    expect((await flashTwice(options)).asked).toEqual(["Reset the board, or switch it off and on."]);
  });

  const crystal = (crystalHz, link) => ({ chip: { crystalHz, items: { ucfg1: 0x60 } }, link });
  test.each([
    ["loader 02", { chip: { loader: 2 } }],
    ["a 3.6864 MHz crystal", { chip: { crystalHz: 3_686_400, items: { ucfg1: 0x61 } }, link: { clockHz: 3_686_400 } }],
    ["a break that lasts 250 ms", { chip: { longBreak: true } }],
    ["an RC clock that is 2.5 % fast", { chip: { clockError: 2.5 } }],
    ["an adapter with 16 ms of latency", { chip: { delay: 16 } }],
    ["a network with 100 ms", { chip: { lag: 100 }, presses: [3000] }],
    ["a doubled clock", { chip: { device: "9321", items: { ucfg2: 0x80 } } }],
    ["an 18 MHz crystal", crystal(18e6, { clockHz: 18e6 })],
    ["a 12 MHz crystal that nobody named", { ...crystal(12e6), chip: { ...crystal(12e6).chip, delay: 16 } }],
    ["a 4 MHz crystal that nobody named", { ...crystal(4e6, { connectBaud: 4800 }) }],
    ["the watchdog oscillator", { chip: { items: { ucfg1: 0x64 } }, link: { connectBaud: 300 }, presses: [4000] }],
    ["an adapter with no break", { adapt: (port) => withoutBreak(port, "refused") }],
  ])("with %s", async (_, options) => {
    expect((await flashTwice(options)).asked).toHaveLength(1);
  });

  const slow = (hertz, more) => ({
    chip: { crystalHz: hertz, items: { ucfg1: hertz > 100_000 ? 0x61 : 0x62 }, delay: 16, ...more },
    link: { clockHz: hertz },
    presses: [2000],
  });
  test.each([20_000, 32_768, 100_000, 249_000, 250_000])("with a crystal of %i Hz", async (hertz) => {
    expect((await flashTwice(slow(hertz))).asked).toHaveLength(1);
  });

  test.each([
    ["no break", { ...slow(32_768), adapt: (port) => withoutBreak(port, "refused") }],
    ["a break that lasts 250 ms", slow(32_768, { longBreak: true })],
    ["a network with 30 ms", slow(32_768, { delay: 0, lag: 30 })],
  ])("with a watch crystal and %s", async (_, options) => {
    expect((await flashTwice(options)).asked).toHaveLength(1);
  });

  test.each(
    sampled(
      listDevices().map(({ name }) => name),
      3,
    ),
  )("on a %s", async (device) => {
    expect((await flashTwice({ chip: { device } })).asked).toHaveLength(1);
  });
});

test.each([
  ["dtr-reset", {}],
  ["line-powered", {}],
  ["line-powered", { faults: ["txd-feeds"], decay: 300 }],
])("profile %s needs no hand (%j)", async (profile, traits) => {
  const notices = [];
  const chip = { board: profile, onNotice: (text) => notices.push(text), ...traits };
  const { asked, took } = await flashTwice({ chip, link: { profile }, presses: [] });
  expect([asked, notices]).toEqual([[], []]);
  expect(took).toBeLessThan(4000);
});

test("an adapter that only pretends to send a break gets in at the second try", async () => {
  const adapt = (port) => withoutBreak(port, "ignored");
  // Asleep in power-down, the chip costs nothing to emulate.
  const code = [0x75, 0x87, 0x03, ...HANGS];
  expect((await flashTwice({ code, adapt, presses: [2000, 33_000] })).asked).toHaveLength(2);
  await flashTwice({ code, adapt, chip: { board: "dtr-reset" }, link: { profile: "dtr-reset" }, presses: [] });
});

test("the three pulses still work, and an application with a break entry needs no hand", async () => {
  const chip = rig({ board: "txd-pulses", start: "reset" });
  await chip.use((session) => session.flash(application(HANGS)), { profile: "selfbus", wayBack: true });
  expect(await chip.use((session) => session.findWayBack(), { profile: "selfbus" })).toMatchObject({ first: 0x43 });

  const other = rig();
  for (const _ of [1, 2]) {
    await other.use((session) => session.flash(example("hello.hex")), { wayBack: true });
    await sleep(other.emulator.clock, 50);
  }
  expect(other.notices()).not.toContain("Reset the board");
});

test("the wait has a deadline, can be interrupted, and ends the break", async () => {
  const chip = rig({ start: "reset", holding: Image.at(0, [0x75, 0x87, 0x03, ...HANGS]), items: { bootstat: 0 } });
  const { clock, adapter } = chip.emulator;
  const error = await chip.connect({ wayBack: true }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "no-answer", hint: expect.stringContaining("was flashed with --way-back") });
  expect(clock.now()).toBeLessThan(65_000);

  const stop = new AbortController();
  void sleep(clock, 3000).then(() => stop.abort());
  await expect(chip.connect({ wayBack: true, signal: stop.signal })).rejects.toMatchObject({ code: "interrupted" });
  expect(adapter.toChip.isHighAt(clock.now() + 1)).toBe(true);
});

test("a reset that was missed is asked for again, with no break too", async () => {
  const chip = rig();
  await chip.use((session) => session.flash(application(HANGS), { wayBack: true }));
  const asked = [];
  const onEvent = ({ needsHand, text }) => {
    if (needsHand && asked.push(text) === 2) stop.abort();
  };
  const stop = new AbortController();
  const port = withoutBreak(chip.emulator.open(), "refused");
  await expect(connect(port, { wayBack: true, onEvent, memory: null, signal: stop.signal })).rejects.toThrow();
  expect(asked[1]).toContain("reset it once more");
});
