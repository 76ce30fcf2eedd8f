import { afterAll, describe, expect, test } from "vitest";
import { firmwareOf, Image } from "../../src/index.js";
import { encodeProgram } from "../../src/isp/link/encoded-record.js";
import { program, randomBytes, rig } from "../support/rig.js";
import { itemOf } from "../support/rig-options.js";
import { sampled } from "../support/sweep.js";
import { IS_FULL, slipsIn } from "./sweep.js";

// Whole flashes, with the slips in one page that pass its checksum. The delay keeps the host well ahead of the echo.

const OLD = program(7680, 2).image;
const MOVCDIS = 0x01;
const CWP_AND_DCCP = 0xc0;
const bytesOfPage = (image, first, fill = 0) => image.slice({ first, last: first + 63 }, fill);
/** Enough of a record to tell it from every other. Slips in the header are for gates.test.js. */
const START = 11;

/** Those with which the loader would run the record with other data. Damage always spoils the checksum. */
function passingSlips(text) {
  return slipsIn(text.length, "to chip").filter(({ at, name, apply }) => {
    if (at < START || /damaged|58/.test(name)) return false;
    const taken = `${text.slice(0, at)}${String.fromCharCode(...apply(text.charCodeAt(at)))}${text.slice(at + 1)}E`;
    const digits = taken.slice(1, text.length);
    return digits !== text.slice(1) && Buffer.from(digits, "hex").reduce((sum, byte) => sum + byte) % 256 === 0;
  });
}

/** Flashes five pages from `from` on, with one slip in the first sending of the page at `page`. */
function job({ from = 0x400, page = from + 128, chip: chipOptions, options, connect, bootvec }) {
  const { image } = firmwareOf(program(8).image.overlay(Image.at(from, randomBytes(320, 5))));
  const kept = options?.keep?.map((range) => OLD.within(range)) ?? [];
  const wanted = kept.reduce((all, each) => all.overlay(each), image);
  const data = bytesOfPage(wanted, page, chipOptions?.erased);
  const { text } = encodeProgram(page, data);
  const run = async (slip, onRecord) => {
    const chip = rig({ holding: OLD, items: { bootstat: 0 }, delay: 0, lag: 40, ...chipOptions });
    const { emulator, records } = chip;
    const push = records.push.bind(records);
    records.push = (record) => push(record) && onRecord?.(record, chip);
    let sent = "";
    let hasSlipped = false;
    const send = emulator.send.bind(emulator);
    emulator.send = (bytes) => {
      const before = sent.length;
      sent += String.fromCharCode(...bytes);
      const colonAt = sent.indexOf(text.slice(0, START));
      const at = colonAt + slip.at - before;
      if (hasSlipped || colonAt < 0 || at >= bytes.length) return send(bytes);
      hasSlipped = true;
      send(Uint8Array.from([...bytes].toSpliced(at, 1, ...slip.apply(bytes[at]))));
    };
    const keepStore = { pending: async () => [], save: async (_, bytes) => ({ image: bytes }), finish: async () => {} };
    const flashing = (session) => {
      // Such a chip is in its loader only because an application jumped there.
      if (bootvec) chip.flash.items[itemOf("bootvec")] = bootvec;
      return session.flash(firmwareOf(image), options);
    };
    const error = await chip.use(flashing, { keepStore, ...connect }).then(
      () => undefined,
      (thrown) => thrown,
    );
    const isMeant = ({ address, data }) => data.join() === bytesOfPage(wanted, address, chipOptions?.erased).join();
    const isFlipping = ({ data }) => new Set(data).size === 1;
    const wrong = records.filter((record) => record.type === 0 && !isMeant(record) && !isFlipping(record));
    expect(hasSlipped).toBe(true);
    return { chip, error, wrong, isWhole: chip.holds(wanted) && chip.loaderIsWhole() };
  };
  const slips = passingSlips(text);
  expect(slips).not.toEqual([]);
  return { page, run, slips: IS_FULL ? slips : sampled(slips, 1) };
}

const tally = { redone: 0, "held back": 0 };
afterAll(() => IS_FULL && console.log(tally));

describe("wrong data reaches only the page under way, which is erased before any CRC is asked for", () => {
  test.each([
    ["in a sector that was erased whole", {}],
    ["beside the loader", { from: 0x1c00 }],
    ["in the last page", { page: 0x500 }],
    ["where erased flash reads FFh", { chip: { erased: 0xff } }],
    ["on a chip that cannot read", { from: 0x1c00, chip: { behaviour: { readRecord: "refused" } } }],
    ["on a chip that reads wrongly", { chip: { behaviour: { readRecord: "wrong" }, hideErrors: true } }],
    ["on an unknown loader", { chip: { loader: 5, lag: 400 } }],
    ["in a sector that was secured until this erase", { chip: { items: { sec1: MOVCDIS } } }],
    ["next to kept bytes", { options: { keep: [{ first: 0x470, last: 0x47f }] } }],
  ])("%s", async (_, setUp) => {
    const { page, run, slips } = job(setUp);
    for (const slip of slips) {
      const { chip, error, wrong, isWhole } = await run(slip);
      expect([error, isWhole, wrong.map(({ address }) => address)]).toEqual([undefined, true, [page]]);
      const next = chip.records.slice(chip.records.indexOf(wrong[0])).find(({ type }) => type !== 0);
      expect(next).toMatchObject({ type: 4, data: [0, page >> 8, page & 0xff] });
      tally.redone++;
    }
  });
});

describe("the page waits for its echo, and no wrong data is written", () => {
  const noFallback = { allow: ["no-fallback"] };
  const HOLDS_BACK = [
    ["with a status bit that cannot be set", { chip: { items: { bootstat: CWP_AND_DCCP } }, options: noFallback }],
    ["with a boot vector that misses the loader", { bootvec: 0x1e, options: noFallback }],
    ["unverified", { from: 0x1c00, chip: { items: { sec7: MOVCDIS } }, options: { allow: ["unverified"] } }],
    ["with kept bytes in it", { options: { keep: [{ first: 0x490, last: 0x49f }] } }],
    ["through the bridge", { chip: { bridge: true, lag: 100 }, connect: { profile: "icp-bridge" } }],
    ["with --careful", { connect: { careful: true } }],
  ];
  test.each(HOLDS_BACK)("%s", async (_, setUp) => {
    const { run, slips } = job(setUp);
    for (const slip of slips) {
      expect(await run(slip)).toMatchObject({ error: undefined, isWhole: true, wrong: [] });
      tally["held back"]++;
    }
  });
});

test("a page that is not blank after its second erase has its sector done again, whatever the CRC says", async () => {
  const { page, run, slips } = job({ chip: { hideErrors: true } });
  let hasFailed = false;
  const onRecord = ({ type, data }, { flash }) => {
    if (type !== 9 || data[1] !== (page & 0xff) || hasFailed) return;
    hasFailed = true;
    // A bit that the page is to have anyway, so that only the blank check can see it.
    flash.preload(page, randomBytes(320, 5)[128]);
  };
  const { chip, error, isWhole } = await run(slips[0], onRecord);
  expect([error, isWhole]).toEqual([undefined, true]);
  expect(chip.records.filter(({ type, data }) => type === 4 && data.join() === "1,4,0")).toHaveLength(2);
});

test("a host that is cut off before it can erase the page leaves a chip that restarts in its loader", async () => {
  const { page, run, slips } = job({});
  const cut = ({ type, address }, { emulator }) =>
    type === 0 && address === page && emulator.clock.after(20, () => emulator.setPower(false));
  const { chip, error, wrong } = await run(slips[0], cut);
  expect([error.exitCode, wrong.length, chip.item("bootstat")]).toEqual([4, 1, 1]);
});
