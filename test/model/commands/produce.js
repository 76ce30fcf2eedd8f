import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Ledger } from "../../../src/index.js";
import { PASSED, START } from "../../production/support/line.js";
import { someOf, sometimes } from "../choices.js";
import { hex } from "../layout.js";
import { flags } from "../wish.js";
import { files, UPDATE_OPTIONS, updateFlags, updateWish } from "./update.js";

const FIRST = 0x12345678;
/** The number that each label is due. A new ledger gives A's, so that a chip may come to its rework holding that. */
const NUMBERS = { A: FIRST, B: FIRST + 1, new: FIRST + 2 };

/** The file of a ledger in which A and B have passed. */
async function ledgerOfTwo() {
  const folder = mkdtempSync(join(tmpdir(), "lpc9isp-model-"));
  const ledger = await Ledger.open(join(folder, "ledger"), { writes: true });
  for (const label of ["A", "B"]) {
    const { attempt } = await ledger.begin({ ...START, label }, { serial: { first: FIRST, most: 2 ** 32 } });
    await ledger.finish(attempt, PASSED);
  }
  await ledger.close();
  const bytes = readFileSync(join(folder, "ledger"));
  try {
    rmSync(folder, { recursive: true });
  } catch {
    // Windows keeps the file until libsql has let go of it.
  }
  return bytes;
}

const LEDGER_OF_TWO = await ledgerOfTwo();

export const weight = 7;

export const options = someOf({
  file: files,
  erase: sometimes(30, "all", "pages"),
  ...UPDATE_OPTIONS,
  serial: sometimes(70, true),
  rework: sometimes(40, ...Object.keys(NUMBERS)),
  test: sometimes(12, "passes", "fails"),
});

/** The refusals that a rework may meet, and the one that it must. */
function judgeRework(label, bytes, chip) {
  const addresses = chip.layout.places.serial;
  const isReadable = chip.canRead && chip.securityAt(addresses[0]) === 0;
  // Each run has a ledger of its own, which cannot know what an earlier run gave the new label.
  const isForeign = !chip.isBlank(addresses) && (label === "new" || !chip.holds(bytes));
  const excuses = {
    "another-units-identity": isForeign,
    "needs-allow-unread-identity": !isReadable,
    "read-failed": !chip.canRead,
  };
  const held = Buffer.from(addresses.map((address) => chip.cells[address]));
  return { excuses, mustRefuse: isReadable && isForeign && held.some((byte) => byte !== 0 && byte !== 0xff) };
}

/** One unit, with a ledger of its own. */
export function wish({ file, rework, serial = rework, test, ...given }, chip, bench) {
  const { places, files } = chip.layout;
  const number = Buffer.alloc(4);
  number.writeUInt32BE(NUMBERS[rework] ?? FIRST);
  const own = serial ? places.serial.map((address, index) => [address, number[index]]) : [];
  const ledger = bench.newPath("ledger.sqlite");
  if (rework) writeFileSync(ledger, LEDGER_OF_TWO);
  const script = bench.path(`${test}.js`);
  if (test) writeFileSync(script, `process.exitCode = ${Number(test === "fails")}`);
  const line = {
    ledger,
    ...(rework ? { rework: true, trigger: "key" } : { count: 1 }),
    ...(serial && { serial: `${hex(places.serial[0])}:u32be`, "serial-start": FIRST }),
    test: test && [process.execPath, script],
  };
  const update = updateWish(new Map([...files[file], ...own]), given, chip);
  const { excuses, mustRefuse } = rework ? judgeRework(rework, own, chip) : {};
  return {
    ...update,
    args: ["produce", bench.file(file), ...flags(line), ...updateFlags(given, chip.layout)],
    input: rework && `${rework}\n`,
    excuses: {
      ...update.excuses,
      ...Object.fromEntries(Object.entries(excuses ?? {}).filter(([, applies]) => applies)),
      "unit-data-clash": own.some(([address]) => files[file].has(address)),
      "bad-job": test && given.after === "stay",
    },
    failures: [test === "fails" && "test-failed", test && update.starts !== true && "not-started"],
    checkSuccess: () =>
      (mustRefuse && "it overwrote another unit's identity") ||
      (test === "fails" && "it passed a unit whose test failed") ||
      update.checkSuccess?.(),
  };
}
