import { describe, expect, test } from "vitest";
import { allWaiting } from "../../src/browser/tasks/waiting.js";
import { FileKeepStore } from "../../src/files/keep-store.js";
import { Image, listDevices, loadDevice } from "../../src/index.js";
import { scratch } from "../support/cli.js";
import { example, program } from "../support/rig.js";
import { benchOn, fileOf } from "./support/bench.js";

const APP = program(600).image;
const HELLO = example("hello.hex").image;
const titles = (asked) => asked.map(({ title, writesBefore }) => (writesBefore === 0 ? title : "too late"));

describe("a flash that keeps nothing, while saved bytes wait", () => {
  const CALIBRATION = Image.at(0x0300, [1, 2, 3, 4]);
  async function answering(...answers) {
    const keepStore = new FileKeepStore({ port: "sim", emulated: true }, scratch());
    const saved = await keepStore.save(loadDevice("P89LPC922").signatures[0], CALIBRATION);
    await keepStore.finish(saved, "interrupted");
    const waiting = () => allWaiting(listDevices(), keepStore);
    expect(await waiting()).toMatchObject([{ part: "P89LPC922", ranges: CALIBRATION.ranges() }]);
    const { chip, asked, run } = benchOn({}, { keepStore });
    const state = await run("flash", { after: "stay" }, { files: [fileOf(APP)], answers });
    return { ...state, chip, asked, stillWaiting: (await waiting()).length };
  }

  test("writes nothing without an answer", async () => {
    const { chip, asked, outcome, stillWaiting } = await answering();
    expect([titles(asked), outcome.failure.code]).toEqual([["Saved bytes are waiting"], "interrupted"]);
    expect([chip.writes(), stillWaiting]).toEqual([[], 1]);
  });

  test("can keep their ranges after all, and restore them", async () => {
    const { chip, args, adopted, notices, stillWaiting } = await answering("keep", "restore");
    expect([chip.holds(APP.overlay(CALIBRATION)), stillWaiting]).toEqual([true, 0]);
    expect([args.slice(-4), adopted]).toEqual([
      ["--keep", "0x0300-0x0303", "--saved", "restore"],
      { keep: ["0x0300-0x0303"] },
    ]);
    expect(notices.join()).not.toContain("still waiting");
  });

  test.each([
    ["ignore", 1],
    ["discard", 0],
  ])("goes ahead on %s, and leaves %i waiting", async (answer, count) => {
    const { chip, stillWaiting } = await answering(answer);
    expect([chip.holds(APP), stillWaiting]).toEqual([true, count]);
  });
});

test.each([
  [undefined, "would-erase-more", true],
  ["erase", undefined, false],
])("a table that would take code with it is asked about, and %s is heeded", async (answer, code, keepsCode) => {
  const { chip, asked, run } = benchOn({ holding: APP });
  const { outcome } = await run("flash", {}, { files: [fileOf(Image.at(0x0380, [7]))], answers: [answer] });
  expect([titles(asked), outcome.failure?.code, chip.holds(APP)]).toEqual([
    ["Erase more than the file replaces?"],
    code,
    keepsCode,
  ]);
});

describe("before a flash that locks the user out", () => {
  const files = [fileOf(HELLO)];

  test.each([
    ["way-back", undefined, { "way-back": true }],
    ["without", undefined, undefined],
    [undefined, "would-lock-out", undefined],
  ])("%s is heeded", async (answer, code, options) => {
    const { asked, run } = benchOn({}, { port: "COM3" });
    const { outcome, adopted, args } = await run("flash", {}, { files, answers: [answer] });
    expect([titles(asked), outcome.failure?.code, adopted]).toEqual([["Add the way back?"], code, options]);
    expect([args.includes("--way-back"), Boolean(outcome.chip?.wayBack)]).toEqual([Boolean(options), Boolean(options)]);
  });

  test("an install link asks nothing", async () => {
    const { asked, run } = benchOn({}, { port: "COM3" });
    const { outcome } = await run("flash", {}, { files, isFromInstallLink: true });
    expect([asked, outcome.text]).toEqual([[], expect.stringMatching(/Started\.$/)]);
  });
});

test("the way back's request stands while the task waits, and Stop ends the wait", async () => {
  const { bench, start, until } = benchOn({
    holding: Image.at(0, [0x80, 0xfe]),
    items: { bootstat: 0 },
    start: "reset",
  });
  start("config", { "way-back": true });
  expect((await until(({ state }) => state?.request)).request).toBe("Reset the board, or switch it off and on.");
  bench.take({ do: "stop" });
  const { outcome, request, notices } = await until(({ state }) => !state.isRunning);
  expect([outcome.failure.code, request, notices]).toEqual(["interrupted", undefined, []]);
});

test("a look at a running chip shows its bytes, and says that it is left stopped", async () => {
  const { notices, args, outcome } = await benchOn({ holding: APP, items: { bootstat: 0 } }).run("dump");
  expect([args, notices]).toEqual([["read", "-", "--port", "sim"], [expect.stringContaining("left stopped")]]);
  expect(outcome.dump.slice(0, 500)).toBe(atob(fileOf(APP).base64).slice(0, 500));
});
