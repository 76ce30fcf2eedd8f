import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { ROUTINE_LENGTH, routineIn } from "../../src/flash/way-back/routine.js";
import { firmwareOf, Image } from "../../src/index.js";
import { ROOT, scratch } from "../support/cli.js";
import { command } from "../support/in-process.js";
import { randomBytes, refused, rig, settings } from "../support/rig.js";

const range = (first, last = first) => ({ first, last });
const store = () => ({ keepStore: new FileKeepStore({ port: "sim", emulated: true }, scratch()) });
/** Code up to `length` that loops at 0x40, behind `vector`. */
const app = (length, vector = [0x02, 0, 0x40]) =>
  firmwareOf(
    Image.at(
      0,
      randomBytes(length).map((byte) => (byte & 0x7f) | 1),
    )
      .overlay(Image.at(0, vector))
      .overlay(Image.at(0x40, [0x80, 0xfe])),
  );
const plus = (firmware, at, bytes) => firmwareOf(firmware.image.overlay(Image.at(at, bytes)));
const piece = (at) => firmwareOf(Image.at(at, [1, 2, 3]));
const flashing = (firmware, options) => (session) =>
  session.flash(firmware, { wayBack: true, after: "stay", ...options });
const routineOf = (chip) => routineIn(Image.at(0, chip.flash.cells));

describe("the routine goes", () => {
  test.each([
    ["just after the code", app(0x100), {}, 0x100],
    ["before data at the top", plus(app(0x100), 0x1c00, [1]), {}, 0x100],
    ["after a unit's bytes that are in the way", plus(app(0x100), 0x150, [1]), {}, 0x151],
    ["after a kept range that is in the way", app(0x100), { keep: [range(0x110, 0x11f)] }, 0x120],
    [
      "after the code, not into the vectors' gap",
      firmwareOf(app(0x300, [2, 2, 0]).image.without(range(3, 0x1ff))),
      {},
      0x300,
    ],
    ["into the last free bytes", app(0x1e00 - ROUTINE_LENGTH), {}, 0x1e00 - ROUTINE_LENGTH],
    ["where it is told, over padding too", plus(app(0x100), 0x100, new Uint8Array(0x900)), { wayBackAt: 0x800 }, 0x800],
  ])("%s", async (_, firmware, options, first) => {
    const chip = rig();
    await chip.use(flashing(firmware, options), store());
    expect(routineOf(chip).range.first).toBe(first);
    expect(chip.holds(firmware.image.without(range(0, 2)).without(routineOf(chip).range))).toBe(true);
  });

  test.each([
    ["LJMP", app(0x900), 0x40, 3],
    ["AJMP", app(0x900, [0x21, 0x40, 0xff]), 0x140, 3],
    ["SJMP", app(0x900, [0x80, 0x3e, 0]), 0x40, 3],
    ["SJMP with a byte in use behind it", app(0x500, [0x80, 0x00, 0x80]), 2, 2],
  ])("before %s", async (_, firmware, application, changed) => {
    const chip = rig();
    await chip.use(flashing(firmware));
    expect(routineOf(chip)).toMatchObject({ application, loader: 0x1f00 });
    expect(chip.holds(firmware.image.without(range(0, changed - 1)))).toBe(true);
  });
});

test.each([
  ["no first jump", app(0x100, [0x75]), {}, "no-reset-jump"],
  ["a kept reset vector", app(0x100), { keep: [range(0)] }, "no-reset-jump"],
  ["no room", app(0x1e01 - ROUTINE_LENGTH), {}, "no-room-for-way-back"],
  ["room only at the top, beyond kept data", app(0x1bc0), { keep: [range(0x1c00, 0x1cff)] }, "no-room-for-way-back"],
  ["a two-byte jump that cannot reach", app(0x900, [0x80, 0x00, 0x80]), {}, "no-room-for-way-back"],
  ["a place in the code", app(0x100), { wayBackAt: 0xf0 }, "no-room-for-way-back"],
  ["a place that is kept", app(0x100), { wayBackAt: 0x200, keep: [range(0x210)] }, "no-room-for-way-back"],
  ["a place in the loader", app(0x100), { wayBackAt: 0x1df0 }, "no-room-for-way-back"],
  [
    "a clock that nobody named",
    app(0x100),
    { settings: settings("fosc=external"), allow: ["clock-change"] },
    "way-back-needs-clock",
  ],
  [
    "a boot vector of the user's",
    app(0x100),
    { settings: settings("bootvec=0x1A"), allow: ["boot-vector"] },
    "no-way-back",
  ],
])("it is refused for %s", (_, firmware, options, code) => refused(rig(), flashing(firmware, options), code, store()));

test("it is refused on a clock that is too slow for it", () =>
  refused(
    rig(),
    flashing(app(0x100), { settings: settings("fosc=external"), allow: ["clock-change"] }),
    "no-way-back",
    { clockHz: 10_000, connectBaud: 7200 },
  ));

test.each(["used", "pages"])("it costs no other byte of a sector that only it reaches (--erase %s)", async (erase) => {
  const data = Image.at(0x470, randomBytes(0x100));
  const chip = rig({ holding: data });
  await chip.use(flashing(app(0x3e0), { erase }), store());
  expect([routineOf(chip).range.first, chip.holds(data)]).toEqual([0x3e0, true]);
});

describe("on a chip that has it", () => {
  async function flashed(firmware = app(0x440)) {
    const chip = rig();
    await chip.use(flashing(firmware));
    await chip.use((session) => session.setConfig(settings("bsb=0")));
    return chip;
  }

  test.each([
    ["a piece in its sector", (session) => session.flash(firmwareOf(Image.at(0x700, [1])), { after: "stay" })],
    ["a patch in its page", flashing(firmwareOf(Image.at(0x4bf, [1])), { patch: true })],
    ["an erase of its sector", (session) => session.erase({ sectors: [1] })],
    ["a patch of the reset vector", flashing(firmwareOf(Image.at(0, [2, 0, 0x40])), { patch: true })],
    ["the same application as a patch", flashing(app(0x440), { patch: true })],
  ])("%s leaves it whole", async (_, action) => {
    const chip = await flashed();
    const before = routineOf(chip);
    await chip.use(action, store());
    expect(routineOf(chip)).toEqual(before);
  });

  test("a piece may not overwrite it, nor a patch put it over other bytes", async () => {
    const chip = await flashed();
    await refused(chip, flashing(firmwareOf(Image.at(0x460, [0xee])), { patch: true }), "overwrites-way-back", store());
    await refused(chip, flashing(app(0x200), { patch: true }), "no-room-for-way-back", store());
  });

  test("verify allows for it, for this application alone, and sees it damaged or missing", async () => {
    const chip = await flashed();
    const passes = async (firmware, options) => (await chip.use((session) => session.verify(firmware, options))).passed;
    expect([await passes(app(0x440)), await passes(app(0x440), { wayBack: true })]).toEqual([true, true]);
    expect([await passes(app(0x440, [2, 0, 0x41])), await passes(app(0x450))]).toEqual([false, false]);
    chip.flash.preload(0x470, chip.flash.cells[0x470] ^ 1);
    expect([await passes(app(0x440)), await passes(app(0x440), { wayBack: true })]).toEqual([false, false]);
    await chip.use(flashing(app(0x440), { wayBack: false }));
    expect([await passes(app(0x440)), await passes(app(0x440), { wayBack: true })]).toEqual([true, false]);
  });

  test("--skip-unchanged writes nothing again, and a flash without it says that it goes", async () => {
    const chip = await flashed();
    const plan = (options) => chip.use((session) => session.plan(app(0x440), options));
    expect((await plan({ wayBack: true, skipUnchanged: true })).steps.filter((step) => "sector" in step)).toEqual([]);
    expect((await plan({})).notices.join()).toContain("way back, which this flash removes");
    await chip.use((session) => session.setConfig(settings("bsb=1")));
    expect((await plan({})).notices.join()).toContain("way back, which this flash removes");
  });

  test("a change of clock says that it has to be timed again", async () => {
    const chip = await flashed();
    await chip.use((session) => session.setConfig(settings("fosc=watchdog"), ["clock-change"]));
    expect(chip.notices()).toContain("timed for the old clock");
  });

  test("a flash that changes the clock times it again, or is refused", async () => {
    const chip = await flashed();
    const slower = { settings: settings("fosc=watchdog"), allow: ["clock-change"] };
    const backup = { ...firmwareOf(Image.at(0, chip.flash.cells.slice(0, 0x1e00))), isBackup: true };
    await chip.use(async (session) => {
      await session.setConfig(settings("bsb=0"));
      await expect(session.plan(piece(0x1800), slower)).rejects.toMatchObject({ code: "way-back-needs-timing" });
      expect(routineIn((await session.plan(backup, slower)).image).delay).toBe(1);
      const fromSlowChip = await session.plan({ ...backup, settings: slower.settings }, { allow: slower.allow });
      expect(fromSlowChip.notices).toEqual([]);
    });
  });

  test("verify sees that it no longer leads to the loader", async () => {
    const chip = await flashed();
    chip.flash.cells[routineOf(chip).range.last - 1] ^= 0x10;
    expect((await chip.use((session) => session.verify(app(0x440)))).passed).toBe(false);
  });
});

describe.each([
  ["read-protected", "", ["--set", "sec0=movcdis", "--set", "sec1=movcdis"]],
  ["read-protected at its vector alone", "", ["--set", "sec0=movcdis"]],
  ["read-protected at the routine alone", "", ["--set", "sec1=movcdis"]],
  ["unable to read", ",read-record=refused", []],
])("on a chip that has it and is %s", (_, traits, set) => {
  test("nothing strands the reset vector unasked, and other sectors stay free to use", async () => {
    const cwd = scratch();
    writeFileSync(join(cwd, "app.bin"), app(0x3f0).image.slice(range(0, 0x3ef), 0));
    writeFileSync(join(cwd, "data.bin"), Uint8Array.of(1, 2, 3));
    const port = [
      "-p",
      `sim:state=chip.json,board=dtr-reset${traits}`,
      "--profile",
      "dtr-reset",
      "--way-back",
      "--json",
    ];
    const run = async (line, ...more) => (await command([...line.split(" "), ...more, ...port], { cwd })).json;
    expect((await run("flash app.bin", ...set)).wayBack).toEqual(range(0x3f0, 0x45b));
    for (const line of ["erase --sector 1", "flash data.bin@0x700"])
      expect((await run(line)).error.code).toBe("needs-allow-no-fallback");
    expect(await run("flash data.bin@0x1800")).toMatchObject({ ok: true, notices: [] });
    if (!traits) expect((await run("erase --sector 6")).ok).toBe(true);
    if (traits || set.includes("sec1=movcdis"))
      expect((await run("flash app.bin")).error.hint).toContain("--erase all");
    expect((await run("flash app.bin --erase all")).ok).toBe(true);
  });
});

test("a flash without it is taken to lock the user out where the chip may hide one", async () => {
  const chip = rig();
  await chip.use(flashing(app(0x100), { settings: settings("sec0=movcdis") }));
  await chip.use(async (session) => {
    await session.setConfig(settings("bsb=0"));
    expect(session.locksOut(await session.prepareFlash(app(0x100), {}))).toBe(true);
  });
});

test("the commands show it, and a backup carries it without getting a second", async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, "app.hex"), readFileSync(join(ROOT, "firmware/examples/hello.hex")));
  const run = async (line, chip = "a") =>
    (await command([...line.split(" "), "--json", "-p", `sim:state=${chip}.json`], { cwd })).json;
  const inspect = async (file) => (await command(["inspect", file, "--json"], { cwd })).json;
  const plain = await run("flash app.hex", "c");
  expect([plain.wayBack, plain.notices.join()]).toEqual([null, expect.stringContaining("--way-back avoids that")]);

  expect((await command(["flash", "app.hex", "--way-back", "--dry-run", "-p", "sim"], { cwd })).stdout).toMatch(
    /1\. add the way back at 0x/,
  );
  const { wayBack, sha256, notices } = await run("flash app.hex --way-back");
  expect([wayBack.last - wayBack.first + 1, sha256 === plain.sha256, notices]).toEqual([ROUTINE_LENGTH, false, []]);
  expect(await run("info")).toMatchObject({
    wayBack,
    notices: [expect.stringContaining("left stopped in its loader")],
  });
  await run("read backup.hex");
  expect([(await inspect("backup.hex")).wayBack, (await inspect("app.hex")).wayBack]).toEqual([wayBack, null]);
  expect((await run("flash backup.hex --way-back", "b")).wayBack).toEqual(wayBack);
  expect(JSON.parse(readFileSync(join(cwd, "b.json")))).toEqual(JSON.parse(readFileSync(join(cwd, "a.json"))));
  expect((await run("flash backup.hex --way-back-at 0x1000", "b")).error.code).toBe("has-way-back");
});
