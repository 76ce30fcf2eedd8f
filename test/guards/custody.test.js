import { expect, test } from "vitest";
import { Custody } from "../../src/flash/custody.js";
import { NO_LEFTOVERS, spareFact } from "../../src/flash/leftovers.js";
import { ChipError, Image, LinkError } from "../../src/index.js";

const CARRIED = Image.at(0x20, [1, 2]);
const reading = (bytes) => ({ read: async () => Uint8Array.from(bytes) });
const failingWith = (error) => ({ read: () => Promise.reject(error) });

/** Runs `work` and then cuts the run short. Gives each file's fate, with "spare" for one that a match may settle. */
async function afterCut(work, { reader, carried = CARRIED, old = [], restores = false } = {}) {
  const files = old.map((image, id) => ({ id, image }));
  const own = restores ? files[0] : undefined;
  const leftovers = { ...NO_LEFTOVERS, settled: [...files], own, restored: own?.image ?? Image.EMPTY };
  const fates = files.map(() => "interrupted");
  const keepStore = {
    save: async (_, image) => files[files.push({ id: files.length, image }) - 1],
    finish: async ({ id }, outcome) => fates.splice(id, 1, outcome),
  };
  const memory = new Set();
  const custody = new Custody(carried, leftovers, { keepStore, memory, trust: { reader: () => reader }, facts: {} });
  const cut = new LinkError("link-lost", "Cut.");
  await expect(custody.during(() => work(custody).then(() => Promise.reject(cut)))).rejects.toBeInstanceOf(LinkError);
  return files.map((file) =>
    fates[file.id] === "interrupted" && memory.has(spareFact(file)) ? "spare" : fates[file.id],
  );
}

const nothing = async () => {};
const erase = (custody) => custody.beforeErase();
const rewrite = (custody) => erase(custody).then(() => custody.afterProgram());
const eraseAgain = (custody) => rewrite(custody).then(() => erase(custody));
const whole = { reader: reading([1, 2]) };
const RESTORED = { old: [Image.at(0x30, [9])], restores: true };

test.each([
  ["before their erase", nothing, {}, ["spare"]],
  ["during their erase", erase, whole, ["interrupted"]],
  ["once they read back", rewrite, whole, ["spare"]],
  ["when they read back wrong", rewrite, { reader: reading([1, 0]) }, ["interrupted"]],
  ["when they cannot be read", rewrite, {}, ["interrupted"]],
  [
    "when the chip refuses to read",
    rewrite,
    { reader: failingWith(new ChipError("chip-refused", "")) },
    ["interrupted"],
  ],
  ["when they are blank", rewrite, { carried: Image.at(0x20, [0, 0]), reader: reading([0, 0]) }, ["interrupted"]],
  ["during a second erase", eraseAgain, whole, ["done", "interrupted"]],
  ["before restored ones are back", nothing, RESTORED, ["set aside", "interrupted"]],
  ["once restored ones are back", rewrite, { ...RESTORED, carried: Image.EMPTY, reader: reading([9]) }, ["spare"]],
  ["with other bytes to discard", erase, { old: [Image.at(0x30, [9])] }, ["interrupted", "interrupted"]],
])("a cut %s", async (_, work, setUp, fates) => {
  expect(await afterCut(work, setUp)).toEqual(fates);
});

test("a link that fails while they are read back ends the run there", async () => {
  let wentOn = false;
  const work = (custody) => rewrite(custody).then(() => (wentOn = true));
  await afterCut(work, { reader: failingWith(new LinkError("link-lost", "")) });
  expect(wentOn).toBe(false);
});
