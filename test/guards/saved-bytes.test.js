import { writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { openSession } from "../../src/flash/open-session.js";
import { Image, listDevices } from "../../src/index.js";
import { scratch } from "../support/cli.js";
import { refused, rig } from "../support/rig.js";
import { APP, fails, flashing, range } from "./support.js";

const PART = "15DD0C";
const PENDING = "saved-bytes-pending";
const keeping = (options) => flashing(APP, { keep: [range(0x20, 0x21)], ...options });
const keptOn = (chip) => [...chip.flash.cells.subarray(0x20, 0x22)];

/** A store in which interrupted runs have left these bytes for 0020h. */
async function storeWith(...contents) {
  const keepStore = new FileKeepStore({ port: "sim", emulated: true }, scratch());
  const ids = [];
  for (const bytes of contents) {
    const saved = await keepStore.save(PART, bytes instanceof Image ? bytes : Image.at(0x20, bytes));
    await keepStore.finish(saved, "interrupted");
    ids.push(saved.id);
  }
  const onOffer = async () => (await keepStore.pending(PART)).map(({ id }) => id).sort();
  return { store: { keepStore, memory: new Set() }, ids, onOffer };
}

test("among several different files, only the user picks, and the others stay on offer", async () => {
  const { store, ids, onOffer } = await storeWith([1, 2], [3, 4]);
  const chip = rig();
  const error = await refused(chip, keeping({ saved: "restore" }), PENDING, store);
  expect([error.candidates.length, error.hint]).toEqual([2, expect.stringContaining("--saved FILE")]);
  await refused(chip, keeping({ saved: { id: "another" } }), "no-saved-bytes", store);
  await chip.use(keeping({ saved: { id: ids[1] } }), store);
  expect([keptOn(chip), await onOffer()]).toEqual([[3, 4], [ids[0]]]);
});

test("files with the same bytes are one choice, and each serves one chip", async () => {
  const { store, onOffer } = await storeWith([1, 2], [1, 2]);
  const chip = rig();
  await chip.use(keeping({ saved: "restore" }), store);
  expect([keptOn(chip), (await onOffer()).length]).toEqual([[1, 2], 1]);
});

test("a chip whose status bit is frozen clear may be the interrupted one", async () => {
  const { store } = await storeWith([1, 2]);
  await refused(
    rig({ holding: Image.at(0x20, [5, 6]), items: { bootstat: 0xc0 } }),
    keeping({ allow: ["no-fallback"] }),
    PENDING,
    store,
  );
});

test("a chip that holds only some of them is asked about", async () => {
  const { store } = await storeWith([1, 2]);
  await refused(rig({ holding: Image.at(0x20, [1]) }), keeping(), PENDING, store);
});

test.each([
  ["other-chip", 2],
  ["discard", 1],
])("%s leaves the chip's own bytes, and %i of two files on offer", async (saved, left) => {
  const { store, ids, onOffer } = await storeWith([1, 2], Image.at(0x800, [9]));
  const chip = rig({ holding: Image.at(0x20, [5, 6]) });
  await chip.use(keeping({ saved }), store);
  expect([keptOn(chip), await onOffer()]).toEqual([[5, 6], ids.slice(-left).sort()]);
});

test("restored bytes stay on offer until the chip has proved them", async () => {
  const { store, ids, onOffer } = await storeWith([1, 2]);
  const chip = rig({ deadCell: 0x20, stuckAt: 0 });
  await expect(chip.use(keeping({ saved: "restore" }), store)).rejects.toMatchObject({ exitCode: 6 });
  expect(await onOffer()).toEqual(ids);
});

describe("with no word from the user", () => {
  const [SET, CLEAR] = [{ bootstat: 1 }, { bootstat: 0 }];
  const chipWith = (bytes, items, more) => rig({ holding: APP.image.overlay(Image.at(0x20, bytes)), items, ...more });

  test.each([
    ["holds them, and may have been interrupted", [[1, 2]], [1, 2], SET],
    ["holds them, but runs, as a twin would", [[1, 2]], [1, 2], CLEAR],
    ["holds them, but they are blank", [[0, 0]], [0, 0], SET],
    ["has other bytes, and runs", [[1, 2]], [1, 6], CLEAR],
    [
      "holds one file of two",
      [
        [5, 6],
        [1, 2],
      ],
      [1, 2],
      SET,
    ],
  ])("a chip that %s keeps its bytes, and every file stays on offer", async (_, files, bytes, items) => {
    const { store, ids, onOffer } = await storeWith(...files);
    const chip = chipWith(bytes, items);
    await chip.use(keeping(), store);
    expect([keptOn(chip), await onOffer()]).toEqual([bytes, ids]);
    expect(chip.notices()).toContain("still waiting");
  });

  test.each([
    ["has other bytes, and may have been interrupted", [[1, 2]], [5, 6], SET],
    ["runs, but has lost some", [[1, 2]], [1, 0], CLEAR],
    ["runs, but has lost some to FFh", [[1, 2]], [1, 0xff], CLEAR],
    [
      "is blank like one file, while another has data",
      [
        [0, 0],
        [1, 2],
      ],
      [0, 0],
      SET,
    ],
    ["holds one file, which covers only part of another", [[1], [5, 6]], [1, 2], SET],
  ])("a chip that %s is asked about", async (_, files, bytes, items) => {
    const { store } = await storeWith(...files);
    await refused(chipWith(bytes, items), keeping(), PENDING, store);
  });

  test("a chip with a boot vector of its own is asked about, whatever its status bit", async () => {
    const { store } = await storeWith([1, 2]);
    const holding = Image.at(0x20, [5, 6]).overlay(Image.at(0x1a00, [2, 0x1f, 0]));
    await refused(rig({ holding, items: { bootstat: 0, bootvec: 0x1a } }), keeping(), PENDING, store);
  });

  test("a chip that cannot show the bytes is asked about, unless it runs", async () => {
    const { store } = await storeWith(Image.at(0x400, [1]));
    const action = flashing(APP, { keep: [range(0x400)] });
    await refused(rig({ items: { sec1: 1 } }), action, PENDING, store);
    expect((await rig({ items: { sec1: 1, ...CLEAR } }).use(action, store)).verified).toBe(true);
  });

  test("a twin that was proved and left waiting settles nothing", async () => {
    const { store, ids, onOffer } = await storeWith([1, 2]);
    const chip = chipWith([1, 2], SET);
    await chip.use(keeping({ saved: "other-chip" }), store);
    await chip.use(keeping(), store);
    expect(await onOffer()).toEqual(ids);
  });
});

test("restoring changes nothing around the bytes, in a sector that the flash does not use", async () => {
  const { store } = await storeWith(Image.at(0x400, [1, 2]));
  const chip = rig({ holding: Image.at(0x402, [3]).overlay(Image.at(0x440, [4])) });
  await chip.use(flashing(APP, { keep: [range(0x400)], saved: "restore" }), store);
  expect([0x400, 0x401, 0x402, 0x440].map((address) => chip.flash.cells[address])).toEqual([1, 2, 3, 4]);
});

test("saved bytes do not come back into a page that is to be erased, unless they are kept", async () => {
  const { store } = await storeWith(Image.at(0x43f, [1, 2, 3]));
  const chip = rig();
  const options = { patch: { erase: { pages: [0x440] } }, keep: [range(0x441), range(0x900)], saved: "restore" };
  await chip.use(flashing(APP, options), store);
  expect([...chip.flash.cells.subarray(0x43f, 0x442)]).toEqual([1, 0, 3]);
});

test("saved bytes never go over boot code", async () => {
  const { store } = await storeWith(Image.at(0x19ff, [1, 2]));
  const chip = rig({ holding: Image.at(0x1a00, [2, 0x1f, 0]), items: { bootvec: 0x1a } });
  await refused(chip, flashing(APP, { keep: [range(0x19ff)], saved: "restore" }), "overwrites-boot-code", store);
});

test.each([
  [
    "all of them",
    [1, 2],
    { keep: [range(0x20, 0x22)] },
    [
      [1, 2],
      [1, 2, 3],
    ],
  ],
  ["restored ones and more", [1, 9], { keep: [range(0x20, 0x22)], saved: "restore" }, [[1, 9, 3]]],
  ["only some", [1, 2], { keep: [range(0x20)] }, [[1], [1, 2]]],
])("a second interruption, with %s at risk, loses none", async (_, saved, options, files) => {
  const { store } = await storeWith(saved);
  const chip = rig({ holding: Image.at(0x20, [1, 2, 3]) });
  chip.flash.program = () => 4;
  await expect(chip.use(flashing(APP, options), store)).rejects.toMatchObject({ exitCode: 6 });
  const pending = await store.keepStore.pending(PART);
  expect(pending.map(({ image }) => Array.from(image.entries(), ([, byte]) => byte)).sort()).toEqual(files);
});

test("a damaged file stops only a flash that keeps bytes", async () => {
  const { store, ids } = await storeWith([1, 2]);
  writeFileSync(ids[0], "{}");
  expect(await fails(rig().use(keeping(), store))).toBe("bad-kept-bytes");
  expect((await rig().use(flashing(APP), store)).verified).toBe(true);
});

test("a file that is named and not there is never passed over", async () => {
  const { store } = await storeWith();
  await refused(rig(), keeping({ saved: { id: "gone" } }), "no-saved-bytes", store);
  expect((await rig().use(keeping({ saved: "restore" }), store)).verified).toBe(true);
});

test("with no store, bytes are kept only where they need not be erased", async () => {
  const chip = rig({ holding: Image.at(0x20, [1]) });
  const session = await openSession(chip.emulator.open(), { devices: listDevices() });
  expect([await fails(keeping()(session)), chip.writes()]).toEqual(["cannot-keep", []]);
  expect((await session.flash(APP, { keep: [range(0x40, 0x7f)] })).started).toBe(true);
  await session.close();
});

test("blank bytes that were saved from a sector which is now read-protected are asked about", async () => {
  const { store } = await storeWith(Image.at(0x20, [0]).overlay(Image.at(0x400, [0])));
  await refused(rig({ items: { sec1: 1 } }), flashing(APP, { keep: [range(0x400)] }), PENDING, store);
});

test("a running chip that cannot read, and is blank where the bytes were, is asked about", async () => {
  const { store } = await storeWith(Image.at(0x7ff, [1, 2]));
  const chip = rig({ loader: 1, holding: APP.image, items: { bootstat: 0 } });
  await refused(chip, flashing(APP, { keep: [range(0x800)] }), PENDING, store);
});

describe("a file whose run knew that the chip had the bytes", () => {
  const holding = Image.at(0x20, [1, 2]);
  /** Lets programming fail wherever `isRefused` says so, and gives the way to mend that. */
  function failing(chip, isRefused) {
    const { program } = chip.flash;
    chip.flash.program = (address, ...rest) => (isRefused(address) ? 4 : program.call(chip.flash, address, ...rest));
    return () => delete chip.flash.program;
  }
  const LONGER = { ...APP, image: APP.image.overlay(Image.at(0x400, [7])) };
  const update = (options) => flashing(LONGER, { keep: [range(0x20, 0x21)], ...options });

  test("goes off offer when a chip bears it out, and only then", async () => {
    const { store, onOffer } = await storeWith();
    const chip = rig({ holding });
    const mend = failing(chip, (address) => address === 0x400);
    await expect(chip.use(update(), store)).rejects.toMatchObject({ exitCode: 6 });
    mend();
    await refused(rig(), update(), PENDING, store);
    await chip.use(update(), { ...store, memory: null });
    expect((await onOffer()).length).toBe(1);
    await rig({ holding }).use(update(), store);
    expect(await onOffer()).toEqual([]);
  });

  test("is an ordinary one again once its sector has been erased anew", async () => {
    const { store, onOffer } = await storeWith();
    const chip = rig({ holding });
    let writes = 0;
    failing(chip, () => writes++ > 0);
    const sameSector = flashing(
      { ...APP, image: APP.image.overlay(Image.at(0x80, [7])) },
      { keep: [range(0x20, 0x21)] },
    );
    await expect(chip.use(sameSector, store)).rejects.toMatchObject({ exitCode: 6 });
    expect(keptOn(chip)).toEqual([0, 0]);
    await rig({ holding }).use(update(), store);
    expect((await onOffer()).length).toBe(1);
  });

  test("is an ordinary one again while it is being restored", async () => {
    const { store, onOffer } = await storeWith();
    const [first, second] = [rig({ holding }), rig()];
    failing(first, (address) => address === 0x400);
    failing(second, () => true);
    await expect(first.use(update(), store)).rejects.toMatchObject({ exitCode: 6 });
    await expect(second.use(update({ saved: "restore" }), store)).rejects.toMatchObject({ exitCode: 6 });
    await rig({ holding }).use(update(), store);
    expect((await onOffer()).length).toBe(1);
  });
});

test("an erase of everything that keeps bytes erases all the rest", async () => {
  const { store } = await storeWith();
  const chip = rig({ holding: Image.at(0x20, [1, 2, 3]).overlay(Image.at(0x1dff, [4])) });
  await chip.use((session) => session.erase("all", [], { keep: [range(0x20, 0x21)] }), store);
  expect([0x20, 0x21, 0x22, 0x1dff].map((address) => chip.flash.cells[address])).toEqual([1, 2, 0, 0]);
});
