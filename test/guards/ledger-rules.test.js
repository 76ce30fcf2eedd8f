import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Ledger } from "../../src/production/index.js";
import { isNetworkMount } from "../../src/production/ledger/drivers/share.js";
import { attemptsIn, START as LONG_AGO, PASSED } from "../production/support/line.js";
import { scratch } from "../support/cli.js";

const START = { ...LONG_AGO, startedAt: new Date().toISOString() };
const FAILED = { ...PASSED, outcome: "fail" };
const IN_LOT = { ...START, lot: "L" };
const MAY_PASS = { mayPass: true, linksLabel: true };

async function newLedger() {
  const path = join(scratch(), "ledger");
  const ledger = await Ledger.open(path, { writes: true });
  onTestFinished(() => ledger.close());
  const make = async (start, needs, end = PASSED) => {
    const reservation = await ledger.begin(start, needs);
    if (typeof reservation === "object") await ledger.finish(reservation.attempt, end);
    return reservation;
  };
  return { path, ledger, make };
}

test("a quota counts each unit's first pass in its lot, earlier ones too, and units under way hold their places", async () => {
  const { ledger, make } = await newLedger();
  const unit = (label, end, start = IN_LOT) => make({ ...start, label }, MAY_PASS, end);
  await unit("a");
  await unit("a");
  await unit("elsewhere", PASSED, { ...START, lot: "M" });
  await ledger.setQuota("L", 3);
  await unit("a");
  await unit("b", FAILED);
  await unit("elsewhere");
  const { attempt } = await ledger.begin({ ...IN_LOT, label: "b" }, MAY_PASS);
  expect(await unit("c")).toBe("quota-under-way");
  await ledger.finish(attempt, PASSED);
  expect([await unit("c"), typeof (await unit("a"))]).toEqual(["quota", "object"]);
  expect(await make({ ...IN_LOT, label: "unreachable" }, {}, FAILED)).toMatchObject({ serial: null });
  await ledger.setQuota("L", 4);
  expect([typeof (await unit("c")), await unit("d")]).toEqual(["object", "quota"]);
});

test("a rework uses up no number or row, and only one runs at a time", async () => {
  const { ledger, make } = await newLedger();
  const needs = { serial: { first: 5, most: 9 }, list: ["0A", "0B"], linksLabel: true };
  const first = await make({ ...START, label: "a" }, needs);
  const reuse = { reworkOf: first.attempt, serial: 5, listValues: "0A" };
  const again = () => ledger.begin({ ...START, label: "a" }, { ...needs, reuse });
  expect([await again(), await again()]).toEqual([{ attempt: 2, serial: 5, listValues: "0A" }, "label"]);
  expect(await make({ ...START, label: "b" }, needs)).toMatchObject({ serial: 6, listValues: "0B" });
  const history = await ledger.historyOf(await ledger.withSerial(5));
  expect(history.map(({ reworkOf }) => reworkOf)).toEqual([null, 1]);
});

test("overlapping blocks give every number once", async () => {
  const { make } = await newLedger();
  const serials = [];
  for (const [least, most] of [[1, 1], [8, 9], [4, 4], [6, 6], ...Array(7).fill([1, 9]), [1, 9]]) {
    const reservation = await make(START, { serial: { first: least, least, most } });
    serials.push(reservation.serial ?? reservation);
  }
  expect(serials).toEqual([1, 8, 4, 6, 2, 3, 5, 7, 9, "serial", "serial", "serial"]);
});

test("a unit is found by any trace that it leaves, and by no other", async () => {
  const { ledger, make } = await newLedger();
  const sectorCrcs = { 0: "00000001", 7: "00000002" };
  await make(START, { serial: { first: 5, most: 9 }, list: ["0A"] }, { ...PASSED, sectorCrcs });
  const finds = async (traces) => (await ledger.lookUp((records) => records.withTraces(traces))) !== undefined;
  for (const traces of [{ serial: 5 }, { listValues: "0A" }, { sectorCrcs }]) expect(await finds(traces)).toBe(true);
  for (const traces of [{}, { serial: 6 }, { sectorCrcs: { ...sectorCrcs, 7: "00000001" } }])
    expect(await finds(traces)).toBe(false);
});

test("another computer's ledger can be read, with what is still in its log, but not written", async () => {
  const { path, make } = await newLedger();
  await make(START, {});
  writeFileSync(`${path}.host`, "line-2\n");
  await expect(Ledger.open(path, { writes: true })).rejects.toMatchObject({ code: "ledger-of-another-computer" });
  expect(await attemptsIn(path)).toMatchObject([{ outcome: "pass" }]);
  writeFileSync(`${path}.host`, `${hostname().toUpperCase()}\n`);
  await (await Ledger.open(path, { writes: true })).close();
});

test("a network share is told by its mount", () => {
  const linux =
    "/dev/sda1 / ext4 rw 0 0\n//nas/a /mnt/the\\040jobs cifs rw 0 0\ntmpfs /mnt/the\\040jobs/t tmpfs rw 0 0";
  const macOs = "/dev/disk3 on / (apfs, local)\n//me@nas/a on /mnt/the jobs (smbfs, nodev)\nx on /mnt/the jobs/t (hfs)";
  const folders = ["/mnt/the jobs", "/mnt/the jobs/a", "/mnt/the jobs2", "/mnt/the jobs/t/a"];
  for (const mounts of [linux, macOs]) {
    expect(folders.map((folder) => isNetworkMount(folder, mounts))).toEqual([true, true, false, false]);
  }
});

test("a full lot takes no rework of a unit that never passed in it, and an interrupted unit holds no place", async () => {
  const { ledger, make } = await newLedger();
  await ledger.setQuota("L", 1);
  await make({ ...IN_LOT, label: "a" }, MAY_PASS, FAILED);
  await ledger.begin({ ...LONG_AGO, lot: "L", label: "b" }, MAY_PASS);
  expect(await make({ ...IN_LOT, label: "c" }, MAY_PASS)).toMatchObject({ attempt: 3 });
  expect(await make({ ...IN_LOT, label: "a" }, MAY_PASS)).toBe("quota");
});

test("a block that is a new ledger's first gives its numbers once, and leaves those below it free", async () => {
  const { make } = await newLedger();
  const next = async (least, most) => (await make(START, { serial: { first: least, least, most } })).serial;
  expect([await next(5, 9), await next(4, 4), await next(4, 9), await next(4, 9), await next(3, 9)]).toEqual([
    5, 4, 6, 7, 3,
  ]);
});
