import { describe, expect, test } from "vitest";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { Image } from "../../src/index.js";
import { scratch } from "../support/cli.js";
import { refused, rig } from "../support/rig.js";
import { APP, at, erasing, fails, flashing, range } from "./support.js";

const statuses = ({ sectors }) => sectors.map(({ status }) => status[0]).join("");
const store = () => ({ keepStore: new FileKeepStore({ port: "sim", emulated: true }, scratch()) });

describe.each([
  ["refused", {}],
  ["wrong", {}],
  ["wrong", { sec7: 1 }],
])("a chip whose read record is %s, with %j", (readRecord, items) => {
  const chipWith = (options) => rig({ behaviour: { readRecord }, items, holding: APP.image, ...options });

  test("has its pages erased and proved, and a stuck bit found", async () => {
    expect((await chipWith().use(erasing({ pages: [0x400] }))).verified).toBe(true);
    const worn = chipWith({ hideErrors: true, deadCell: 0x410, stuckAt: 1 });
    expect(await fails(worn.use(erasing({ pages: [0x400] })))).toBe("erase-failed");
  });

  test("is verified by CRC, which cannot judge a sector with kept bytes", async () => {
    await chipWith().use(async (session) => {
      expect(statuses(await session.verify(APP))).toBe("p");
      expect(statuses(await session.verify(at(0, 0), { keep: [range(0x400)] }))).toBe("f");
      expect(statuses(await session.verify(at(0, 0), { keep: [range(0x400), range(5)] }))).toBe("u");
      expect(statuses(await session.blankCheck())).toBe("fppppppu");
      expect(await fails(session.read([range(0x400)]))).toBe("read-failed");
    });
  });

  test("never erases kept bytes, patches only a blank sector, and skips nothing as unchanged", async () => {
    const chip = chipWith();
    await refused(chip, flashing(at(0x20, 1), { patch: true }), "cannot-keep", store());
    expect(await fails(chip.use(flashing(at(0x20, 1), { keep: [range(0, 7)] }), store()))).toBe("read-failed");
    expect(await fails(chip.use(flashing(at(0x400, 1), { keep: [range(0x401)] }), store()))).toBe("read-failed");
    expect(chip.writes()).toEqual([]);
    await chip.use(flashing(at(0x400, 1), { keep: [range(0x441)] }), store());
    await chip.use(flashing(at(0x800, 1), { patch: true }), store());
    expect(chip.notices()).toContain("0x0801-0x083F is taken to be blank");
    expect((await chip.use(flashing(at(0, 0), { skipUnchanged: true }))).unchangedSectors).toEqual([]);
    expect(chip.notices()).toContain("no sector is skipped");
  });
});

describe("with the loader's sector read-protected", () => {
  test("any code shows that reads work", async () => {
    const chip = rig({ items: { sec7: 1, sec0: 1 }, holding: Image.at(0x800, [1, 2]) });
    const { differences } = await chip.use((session) => session.verify(at(0x800, 1, 3)));
    expect(differences).toEqual([range(0x801)]);
  });

  test.each(["works", "wrong"])("a blank chip settles nothing (its record: %s)", async (readRecord) => {
    await rig({ items: { sec7: 1 }, behaviour: { readRecord } }).use(async (session) => {
      expect((await session.read([range(0)])).image.get(0)).toBe(0);
      await session.flash(APP, { after: "stay" });
      const { sectors } = await session.verify(APP);
      expect(sectors).toMatchObject([{ status: "passed", detail: readRecord === "works" ? "by read-back" : "by CRC" }]);
    });
  });
});

test("a chip whose dump has contradicted its CRC is not believed again", async () => {
  const chip = rig({ holding: APP.image });
  chip.flash.readByte = () => 7;
  await chip.use(async (session) => {
    expect(await fails(session.read([range(0)]))).toBe("read-failed");
    expect((await session.verify(at(0, 7))).passed).toBe(false);
  });
});

test("a dump that is wrong once is read again", async () => {
  const chip = rig({ holding: APP.image });
  const readByte = chip.flash.readByte.bind(chip.flash);
  let lies = 1;
  chip.flash.readByte = (address) => (address === 1 && lies-- > 0 ? 7 : readByte(address));
  const { image } = await chip.use((session) => session.read([range(0, 1)]));
  expect([image.get(1), lies < 0]).toEqual([0xfe, true]);
});

test("what the part does not have is not read", async () => {
  await refused(rig(), (session) => session.read([range(0), range(0x1fff, 0x2000)]), "does-not-fit");
  await refused(rig(), (session) => session.crc([0, 8]), "no-such-sector");
  await refused(rig(), flashing(APP, { keep: [range(0x2000)] }), "does-not-fit");
});

test.each([
  [0, Image.at(0x400, new Uint8Array(1024).fill(0xff)), "pfpppppp"],
  [0xff, Image.at(0x400, [0]), "pfpppppp"],
  [0xff, Image.at(0x1dff, [0]), "pppppppf"],
])("a blank check with erased flash reading %i finds what is not (%#)", async (erased, holding, verdicts) => {
  expect(statuses(await rig({ erased, holding }).use((session) => session.blankCheck()))).toBe(verdicts);
});
