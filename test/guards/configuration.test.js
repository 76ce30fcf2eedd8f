import { describe, expect, test } from "vitest";
import { refused, rig, settings } from "../support/rig.js";
import { APP, at, BRIDGE, erasing, fails, flashing, setting } from "./support.js";

describe("a permanent lock", () => {
  test("CWP on top of DCCP needs the allowance", async () => {
    const chip = rig({ items: { bootstat: 0x81 } });
    await refused(chip, setting(["cwp=on"]), "needs-allow-permanent-lock");
    await refused(chip, flashing(APP, { settings: settings("cwp=on") }), "needs-allow-permanent-lock");
    await chip.use(setting(["cwp=on"], ["permanent-lock"]));
    expect(chip.item("bootstat")).toBe(0xc1);
  });

  test.each([
    [{}, "cwp=on"],
    [{}, "sec6=movcdis"],
    [{}, "sec2=spedis"],
    [{ loader: 3 }, "sec1=spedis"],
    [{ loader: 3 }, "cwp=on"],
    [{ loader: 2 }, "wdte=on"],
    [{ items: { bootstat: 0x81 } }, "wdte=on"],
    [{ items: { bootstat: 0xc1 } }, "sec1=spedis"],
    [{ holding: at(0x1a00, 2, 0x1f, 0).image, items: { bootvec: 0x1a } }, "bootvec=0x1F"],
    [{ loader: 3, items: { bootstat: 0x41 } }, "wdte=on"],
  ])("on %j, %s is none, and needs no allowance", async (options, text) => {
    const chip = rig(options);
    await chip.use(setting([text]));
    const [{ byte, mask, value }] = settings(text);
    expect(chip.item(byte) & mask).toBe(value);
  });

  test.each([
    [{ items: { bootstat: 0x81 } }, "dccp=off", "config-frozen"],
    [{ items: { bootstat: 0xc1 } }, "wdte=on", "config-frozen"],
    [{ loader: 3, items: { bootstat: 0xc1 } }, "wdte=on", "config-frozen"],
    [{}, "bootstat=0x03", "no-such-setting"],
  ])("on %j, %s is refused", (options, text, code) => refused(rig(options), setting([text]), code));

  test("the bridge lifts it", async () => {
    const chip = rig({ bridge: true, items: { bootstat: 0xc1 } });
    await chip.use(setting(["cwp=off", "dccp=off"]), BRIDGE);
    expect(chip.item("bootstat")).toBe(1);
  });

  test.each([
    [{ sec1: 1 }, "sec1=none", "erase --sector 1"],
    [{ sec1: 4 }, "sec1=none", "ICP"],
    [{ sec7: 1 }, "sec7=none", "ICP"],
  ])("with %j, %s is pointed to what can do it", async (items, text, advice) => {
    expect((await refused(rig({ items }), setting([text]), "cannot-clear-security")).hint).toContain(advice);
  });
});

describe("the fall-back to the loader", () => {
  test.each([0x1e, 0x80])("with a stray boot vector of %i, losing it needs the allowance", async (bootvec) => {
    const chip = rig({ holding: at(0, 0x80, 0xfe).image });
    await chip.use(async (session) => {
      await session.setConfig(settings(`bootvec=${bootvec}`, "bsb=0"), ["boot-vector"]);
      const writes = chip.writes().length;
      for (const action of [flashing(APP), erasing("all")]) {
        await expect(action(session)).rejects.toMatchObject({ code: "needs-allow-no-fallback" });
      }
      expect(chip.writes()).toHaveLength(writes);
      await session.flash(APP, { allow: ["no-fallback"] });
    });
    const statusWrites = chip.writes().filter(({ type, data }) => type === 2 && data[0] === 3);
    expect(statusWrites, "a set status bit would start the stray vector").toHaveLength(1);
    expect(chip.holds(APP.image)).toBe(true);
  });

  test("a new boot vector of the user's is written only after its code is proved", async () => {
    const chip = rig();
    await chip.use(flashing(at(0x1a00, 2, 0x1f, 0), { settings: settings("bootvec=0x1A"), allow: ["boot-vector"] }));
    expect(chip.writes().at(-1)).toMatchObject({ type: 2, data: [2, 0x1a] });
  });

  test("the bridge needs none", async () => {
    const chip = rig({ bridge: true, items: { bootvec: 0x80 } });
    expect((await chip.use(flashing(APP), BRIDGE)).verified).toBe(true);
  });

  test("a frozen status bit that is set gives it already", async () => {
    const chip = rig({ items: { bootstat: 0xc1 } });
    expect((await chip.use(flashing(APP))).verified).toBe(true);
  });
});

test("the last write is the status byte, once everything else has stuck", async () => {
  const chip = rig();
  await chip.use(setting(["cwp=on", "sec1=spedis", "wdte=on"]));
  expect(chip.writes().map(({ data }) => data[0])).toEqual([0, 9, 3]);
});

test("loader 01 is not left with a watchdog that it does not feed, nor written to under one", async () => {
  await refused(rig({ loader: 1 }), setting(["wdte=on"]), "needs-allow-watchdog");
  const starved = () => rig({ loader: 1, items: { ucfg1: 0xe3 } });
  await refused(starved(), flashing(APP), "needs-allow-watchdog");
  expect((await starved().use(setting(["boe=off"]))).config.ucfg1).toBe(0xc3);
});

test("a part that is not the one named is refused, and a doubled clock is allowed for", async () => {
  expect(await fails(rig({ device: "925" }).connect({ device: "922" }))).toBe("wrong-device");
  const doubled = rig({ device: "9321", items: { ucfg2: 0x80 } });
  expect(await doubled.use(async ({ info }) => info)).toMatchObject({ baud: 115200, retries: 0 });
  expect(doubled.notices()).toBe("");
});
