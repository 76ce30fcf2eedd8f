import { describe, expect, test } from "vitest";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { additionFor } from "../../src/flash/way-back/addition.js";
import { ROUTINE_LENGTH, routineIn } from "../../src/flash/way-back/routine.js";
import { changesClock, timingFor } from "../../src/flash/way-back/timing.js";
import { firmwareOf, Image, loadDevice } from "../../src/index.js";
import { scratch } from "../support/cli.js";
import { refused, rig, settings } from "../support/rig.js";
import { at, flashing, range } from "./support.js";

const store = () => ({ keepStore: new FileKeepStore({ port: "sim", emulated: true }, scratch()) });
const app = (length, vector = [2, 0, 0x40]) =>
  firmwareOf(Image.at(0, new Uint8Array(length).fill(0x11)).overlay(Image.at(0, vector)));
const TARGET = { device: loadDevice("922"), config: { ucfg1: 0x63, bootvec: 0x1f } };
const routineOf = (chip) => routineIn(Image.at(0, chip.flash.cells));

function chipWith(firmware, more) {
  const holding = firmware.image.overlay(additionFor(firmware, TARGET, {}).bytes);
  return rig({ holding, items: { bootstat: 0 }, ...more });
}

// way-back-field.test.js shows on the CPU that these keep the routine's promises.
test.each([
  [{ ucfg1: 0x63 }, undefined, [93, 10, 7, 251, 23]],
  [{ ucfg1: 0x63, ucfg2: 0x80 }, undefined, [192, 10, 7, 250, 23]],
  [{ ucfg1: 0x64 }, undefined, [1, 10, 6, 222, 14]],
  [{ ucfg1: 0x60 }, undefined, [102, 10, 7, 249, 12]],
  [{ ucfg1: 0x62 }, 20_000, [1, 1, 3, 6, 36]],
  [{ ucfg1: 0x62 }, 32_768, [1, 2, 4, 10, 36]],
  [{ ucfg1: 0x61 }, 249_000, [16, 4, 8, 22, 41]],
])("the counts for %j at %s Hz", (config, hertz, counts) => {
  expect(Object.values(timingFor(config, hertz))).toEqual(counts);
});

test("doubling the clock changes it, either way", () => {
  const [plain, doubled] = [0, 0x80].map((ucfg2) => ({ ucfg1: 0x63, ucfg2 }));
  expect([changesClock(plain, doubled), changesClock(doubled, plain), changesClock(doubled, doubled)]).toEqual([
    true,
    true,
    false,
  ]);
});

describe("its place", () => {
  const placeOf = (firmware, options = {}) => additionFor(firmware, TARGET, options).range.first;

  test.each([
    ["over the reset vector", app(2, [0x80, 0x3e]), 2],
    ["one byte into the loader", app(0x100), 0x1e01 - ROUTINE_LENGTH],
    ["just beyond a short jump's reach", app(0x100, [0x80, 0x3e]), 0x800],
  ])("is not %s", (_, firmware, wayBackAt) => {
    expect(() => placeOf(firmware, { wayBackAt })).toThrow(expect.objectContaining({ code: "no-room-for-way-back" }));
  });

  test("is behind kept ranges in whatever order they are given, and not in a gap one byte too small", () => {
    const keep = [range(0x1c0 + ROUTINE_LENGTH), range(0x1c0), range(0x160)];
    expect(placeOf(app(0x100), { keep })).toBe(0x1c1 + ROUTINE_LENGTH);
  });

  test.each([
    ["is in use", [0x80, 0x3e, 0x11]],
    ["is the jump's target", [0x80, 0x00, 0x00]],
  ])("leaves address 2 alone where that %s", (_, vector) => {
    expect(additionFor(app(0x100, vector), TARGET, {}).bytes.get(2)).toBeUndefined();
  });

  test("is not taken for a routine in a file that lacks its end", () => {
    const { bytes, range: taken } = additionFor(app(0x100), TARGET, {});
    expect(routineIn(bytes.without(range(taken.last)))).toBeUndefined();
  });
});

test("with --erase pages, a page that only the routine reaches keeps its other bytes", async () => {
  const chip = rig({ holding: Image.at(0x170, [7]) });
  await chip.use(flashing(app(0x100), { wayBack: true, erase: "pages" }), store());
  expect([routineOf(chip).range.first, chip.flash.cells[0x170]]).toEqual([0x100, 7]);
});

test("where flash cannot be read, it spares the other pages of a sector that only seems blank", async () => {
  const hidden = Image.at(0x700, [1, 0, 0, 2]);
  const chip = rig({ holding: hidden, behaviour: { readRecord: "refused" } });
  await chip.use(flashing(app(0x3f0), { wayBack: true }), store());
  expect(chip.holds(hidden)).toBe(true);
});

test("a patch puts it over other bytes only where their sector is erased, or the user says so", async () => {
  const chip = () => rig({ holding: Image.at(0x440, [7]) });
  const patching = (options) => flashing(app(0x420), { wayBack: true, ...options });
  await refused(chip(), patching({ patch: { erase: { sectors: [2] } } }), "no-room-for-way-back", store());
  for (const options of [{ patch: { erase: { sectors: [1] } } }, { patch: true, wayBackAt: 0x420 }]) {
    expect((await chip().use(patching(options), store())).plan.wayBack.range.first).toBe(0x420);
  }
});

describe("on a chip that has it", () => {
  test.each([
    ["a piece with its first bytes", (own) => flashing(firmwareOf(own.within(range(0x440, 0x443))))],
    [
      "an erase that keeps the reset vector",
      () => (session) => session.erase("all", [], { keep: [range(0x800), range(0, 2)] }),
    ],
  ])("%s leaves it whole", async (_, action) => {
    const chip = chipWith(app(0x440));
    const before = routineOf(chip);
    await chip.use(action(Image.at(0, chip.flash.cells)), store());
    expect(routineOf(chip)).toEqual(before);
  });

  test("verify fails if it is elsewhere than it is said to be", async () => {
    const chip = chipWith(app(0x440));
    expect((await chip.use((session) => session.verify(app(0x440), { wayBackAt: 0x800 }))).passed).toBe(false);
  });

  test("only a flash that takes it away counts as locking the user out", async () => {
    const locksOut = (chip, firmware) =>
      chip.use(async (session) => session.locksOut(await session.prepareFlash(firmware, {})));
    const without = rig({ holding: app(0x440).image, items: { bootstat: 0 } });
    expect(await locksOut(chipWith(app(0x440)), app(0x100))).toBe(true);
    expect(await locksOut(chipWith(app(0x440)), at(0x1800, 1))).toBe(false);
    expect(await locksOut(without, app(0x100))).toBe(false);
  });

  test("a change of clock is pointed out where it cannot be read, if the user counts on it", async () => {
    const chip = chipWith(app(0x440), { behaviour: { readRecord: "refused" } });
    await chip.use((session) => session.setConfig(settings("fosc=watchdog"), ["clock-change"]), { wayBack: true });
    expect(chip.notices()).toContain("timed for the old clock");
  });
});

test("a program that jumps into its own first jump is refused", () => {
  expect(() => additionFor(app(0x100, [0x80, 0xff]), TARGET, {})).toThrow(
    expect.objectContaining({ code: "no-reset-jump" }),
  );
});

test("where flash cannot be read, it does not cost the bytes that --keep names in its last page", async () => {
  const chip = rig({ holding: Image.at(0x470, [1, 0, 0, 2]), behaviour: { readRecord: "refused" } });
  const action = flashing(app(0x3f0), { wayBack: true, keep: [range(0x470, 0x473)] });
  await expect(chip.use(action, store())).rejects.toMatchObject({ code: "read-failed" });
  expect(chip.writes()).toEqual([]);
});
