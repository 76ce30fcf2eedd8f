import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { partsOf } from "../../src/browser/screens/page/page-words.js";
import { Consent } from "../../src/browser/tasks/consent.js";
import { changePageSettings, readPageSettings } from "../../src/files/page-settings.js";
import { demand } from "../../src/flash/allow.js";
import { SavedBytesPendingError } from "../../src/flash/keep.js";
import { LEFT_STOPPED } from "../../src/flash/wording.js";
import { ROOT, scratch } from "../support/cli.js";

test.each([
  ["use --connect-baud 2400.", { kind: "field", name: "connect-baud", value: "2400", text: "Connect rate: 2400" }],
  ["give --clock 11.0592MHz.", { kind: "field", name: "clock", value: "11.0592MHz", text: "Crystal: 11.0592MHz" }],
  ["use --profile break.", { kind: "field", name: "profile", value: "break", text: "Profile: break" }],
  ["give the --profile of your circuit.", { kind: "field", name: "profile", text: "Profile" }],
  ["add --patch to change less.", { kind: "field", name: "patch", text: "Patch" }],
  ["(sdcc --code-size 7680).", { kind: "code", text: "--code-size" }],
  [LEFT_STOPPED, { kind: "task", command: "reset", text: "Reset" }],
  ["`lpc9isp config set sec0=edis`", { kind: "code", text: "lpc9isp config set sec0=edis" }],
  ["see docs/wiring.md.", { kind: "manual", page: "wiring", text: "docs/wiring.md" }],
])("the page acts on %j", (text, part) => {
  expect(partsOf(text, ["break"]).filter(({ kind }) => kind !== "text")).toEqual([part]);
});

test.each([
  [() => demand([], "boot-vector", "A risk."), undefined],
  [() => demand([], "clock-change", "A risk.", "check the crystal"), "check the crystal."],
  [() => Promise.reject(new SavedBytesPendingError([], [])), undefined],
])("no hint tells the page's user to give an answer as an option (%#)", async (action, hint) => {
  await expect(new Consent({ ask: async () => undefined }).to(action)).rejects.toMatchObject({ exitCode: 5, hint });
});

test.each(["page/manual.html", "whole-manual.html"])("every link to and within %s has its heading", (name) => {
  const html = readFileSync(join(ROOT, "dist", name), "utf8");
  const folder = join(ROOT, "src/browser/screens/page");
  const screens = readdirSync(folder, { recursive: true })
    .filter((file) => /\.tsx?$/.test(file))
    .map((file) => readFileSync(join(folder, file), "utf8"));
  const fromPage = [...screens.join().matchAll(/<ManualLink page="([\w-]+)"(?: heading="([\w-]+)")?/g)].map(
    ([, page, heading]) => (heading ? `${page}-${heading}` : page),
  );
  const within = [...html.matchAll(/<a href="([^"]*)"/g)].flatMap(([, href]) => (/^https?:/.test(href) ? [] : href));
  expect(fromPage).toContain("page-kept-ranges");
  expect([...fromPage, ...within].filter((link) => !html.includes(` id="${link.replace("#", "")}"`))).toEqual([]);
});

describe("the page's settings on disk", () => {
  const VERSION_1 =
    '{ "format": "lpc9isp-page-settings", "version": 1, "settings": { "keep": "0x1C00", "patch": true } }';

  test("open in version 1, and a change leaves the others", async () => {
    const folder = scratch();
    writeFileSync(join(folder, "page-settings.json"), VERSION_1);
    await changePageSettings({ patch: false }, folder);
    expect(readPageSettings(folder)).toEqual({ settings: { keep: "0x1C00", patch: false } });
  });

  test.each([VERSION_1.slice(0, 70), VERSION_1.replace("1,", "2,")])("%s is reported and kept", async (text) => {
    const folder = scratch();
    writeFileSync(join(folder, "page-settings.json"), text);
    expect(readPageSettings(folder)).toEqual({ settings: {}, trouble: expect.stringContaining("page-settings.json") });
    await changePageSettings({ patch: true }, folder);
    expect(readFileSync(join(folder, "page-settings.json.old"), "utf8")).toBe(text);
  });
});
