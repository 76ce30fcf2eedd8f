import { copyFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { firmwareOf, Image } from "../../src/index.js";
import { sleep } from "../../src/transport/clock.js";
import { ROOT, scratch } from "../support/cli.js";
import { program, randomBytes, refused, rig } from "../support/rig.js";

const KEEP = [
  { first: 0x1bff, last: 0x1bff },
  { first: 0x1c00, last: 0x1dff },
];
const DATA = Image.at(0x1bff, [0x2a, ...randomBytes(512, 4)]);
const NEW = firmwareOf(program(70).image.overlay(Image.at(0x1b00, [1, 2, 3])));
const storeIn = (folder, port = "sim") => ({ keepStore: new FileKeepStore({ port, emulated: true }, folder) });
const updating = (options) => (session) => session.flash(NEW, { keep: KEEP, erase: "all", after: "stay", ...options });

test.each([0, 0xff])("kept bytes survive, and whole kept pages are not even erased (erased %i)", async (erased) => {
  const folder = scratch();
  const chip = rig({ erased, holding: program(7680).image.overlay(DATA) });
  const { plan } = await chip.use(updating(), storeIn(folder));
  expect(chip.holds(DATA) && chip.holds(NEW.image) && chip.flash.cells[0x1bfe] === erased).toBe(true);
  expect(plan.carried).toEqual([KEEP[0]]);
  expect(plan.steps.filter(({ sector }) => sector === 7)).toEqual([]);
  expect(readdirSync(folder)).toEqual([]);
});

test("the chip's bytes win over the file's, with a notice", async () => {
  const chip = rig({ holding: DATA });
  await chip.use((session) => session.flash(firmwareOf(Image.at(0x1bfe, [7, 7])), { keep: KEEP }), storeIn(scratch()));
  expect([...chip.flash.cells.subarray(0x1bfe, 0x1c00)]).toEqual([7, 0x2a]);
  expect(chip.notices()).toContain("1BFF are kept");
});

test("what cannot be read or saved is not erased", async () => {
  await refused(rig({ holding: DATA, items: { sec6: 1 } }), updating(), "cannot-keep", storeIn(scratch()));
  const chip = rig({ holding: DATA });
  await expect(chip.use(updating(), storeIn(join(ROOT, "package.json", "kept")))).rejects.toMatchObject({
    code: "cannot-write-file",
  });
  expect(chip.writes()).toEqual([]);
});

test.each([0, 2])("after a power cut in any write they are not lost, even on another port (SEC6 %i)", async (sec6) => {
  const keep = [{ first: 0x1b80, last: 0x1bff }];
  const data = Image.at(0x1b80, randomBytes(128, 8));
  let questions = 0;
  const unsettled = [];
  for (let powerCut = 1; ; powerCut++) {
    const folder = scratch();
    const chip = rig({ holding: data.overlay(DATA), powerCut, items: { sec6 } });
    const kept = data.overlay(DATA.within(keep[0]));
    const options = { keep: [{ first: 0x1b90, last: 0x1bff }], erase: "used" };
    if (
      await chip.use(updating(options), storeIn(folder)).then(
        () => true,
        () => false,
      )
    )
      break;
    chip.emulator.restart(true);
    await sleep(chip.emulator.clock, 10);
    const outcome = await chip.use(updating(options), storeIn(folder, "other")).catch((error) => error);
    if (outcome instanceof Error) {
      expect(outcome.code).toBe("saved-bytes-pending");
      questions++;
      await chip.use(updating({ ...options, saved: "restore" }), storeIn(folder, "other"));
    }
    expect(chip.holds(kept.within(options.keep[0])) && chip.holds(NEW.image), `cut in write ${powerCut}`).toBe(true);
    const left = readdirSync(folder).filter((name) => name.endsWith(".json"));
    if (left.length > 0) unsettled.push(powerCut);
  }
  expect(unsettled.length, "only an erase that was cut short leaves the matter in doubt").toBeLessThanOrEqual(1);
  expect(questions).toBeGreaterThan(0);
});

test("saved bytes, here in format 1, go onto a chip only when asked", async () => {
  const folder = scratch();
  copyFileSync(join(ROOT, "test/fixtures/formats/v1.kept.json"), join(folder, "v1.kept.json"));
  const other = rig({ holding: Image.at(0x1bff, [0x11]) });
  expect((await refused(other, updating(), "saved-bytes-pending", storeIn(folder))).message).toContain("1BFF");
  await other.use(updating({ saved: "other-chip" }), storeIn(folder));
  expect(other.flash.cells[0x1bff]).toBe(0x11);

  const finished = rig({ holding: Image.at(0x1bff, [0x12]), items: { bootstat: 0 } });
  await finished.use(updating(), storeIn(folder));
  expect(finished.flash.cells[0x1bff], "its status bit shows that it is another chip").toBe(0x12);

  const original = rig();
  await original.use(updating({ saved: { id: join(folder, "v1.kept.json") } }), storeIn(folder));
  expect(original.flash.cells[0x1bff]).toBe(0x2a);
  expect(readdirSync(folder)).toEqual(["v1.kept.json.old"]);
});
