import { describe, expect, test } from "vitest";
import { splitAtConfig } from "../../src/flash/plan/plan.js";
import { redoablePages } from "../../src/flash/proof/redoable.js";
import { runPlan } from "../../src/flash/proof/runner.js";
import { firmwareOf, Image, loadDevice } from "../../src/index.js";
import { rig } from "../support/rig.js";
import { APP, range } from "./support.js";

const device = loadDevice("922");

describe("a slip may reach a page for a moment", () => {
  const steps = [0x400, 0x440].map((address) => ({ kind: "erase-page", sector: 1, address }));
  const pagesWith = ({ config, kept, viaBridge = false }) => [
    ...redoablePages({ device, steps, kept, config: { bootvec: 0x1f, bootstat: 1, ...config } }, { viaBridge }),
  ];

  test.each([
    ["that the run erases", {}, [0x400, 0x440]],
    ["with the user's boot code to fall back on", { config: { bootvec: 0x1a } }, [0x400, 0x440]],
    ["unless it has kept bytes", { kept: [range(0x800), range(0x47f)] }, [0x400]],
    ["unless its sector is secured", { config: { sec1: 1 } }, []],
    ["unless the status bit is clear", { config: { bootstat: 0 } }, []],
    ["unless the boot vector leads nowhere", { config: { bootvec: 0x1e } }, []],
    ["unless it is written through the bridge", { viaBridge: true }, []],
  ])("%s", (_, setUp, pages) => expect(pagesWith(setUp)).toEqual(pages));
});

test("a plan is split after its last proof, with the configuration that holds there", () => {
  const steps = [
    { kind: "clear-protection", value: 0 },
    { kind: "write-config", byte: "bootvec", value: 0x1f },
    { kind: "erase-sector", sector: 0 },
    { kind: "check-config", byte: "sec0", value: 0 },
    { kind: "write-config", byte: "ucfg1", value: 0xe3 },
  ];
  const [flash, rest] = splitAtConfig({ steps }, { ucfg1: 0x63, bootvec: 0x1e, bootstat: 0x40, sec0: 1 });
  expect([flash.config, rest.steps]).toEqual([{ ucfg1: 0x63, bootvec: 0x1f, bootstat: 0, sec0: 0 }, steps.slice(4)]);
});

test.each(["used", "pages"])("a watcher hears just before its bytes go, and once they are back (%s)", async (erase) => {
  const bytes = Image.at(0x440, [1, 2]);
  const firmware = firmwareOf(APP.image.overlay(bytes).overlay(Image.at(0x800, [3])));
  const chip = rig({ holding: Image.at(0, [9]).overlay(Image.at(0x440, [8])) });
  const seen = [];
  const look = async () => seen.push([0, 0x440, 0x800].map((address) => chip.flash.cells[address]));
  await chip.use(async (session) => {
    const { plan, context } = await session.prepareFlash(firmware, { erase, after: "stay" });
    await runPlan(plan, context, { bytes, beforeErase: look, afterProgram: look });
  });
  expect(seen).toEqual([
    [0, 8, 0],
    [APP.image.get(0), 1, 0],
  ]);
});
