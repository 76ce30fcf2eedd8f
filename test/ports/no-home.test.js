import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { userFolder } from "../../src/files/user-folders.js";
import { cli, ROOT, scratch } from "../support/cli.js";
import { command } from "../support/in-process.js";
import { pretendToBe } from "./support/platform.js";

const HELLO = join(ROOT, "firmware/examples/hello.hex");
const UNSET = { LPC9ISP_KEEP_DIR: "", LPC9ISP_CACHE_DIR: "", XDG_DATA_HOME: "", XDG_CACHE_HOME: "", LOCALAPPDATA: "" };

/** Makes Node fail as it does for a user with neither HOME nor an entry in /etc/passwd. */
function homeless() {
  const preload = join(scratch(), "homeless.cjs");
  const fail = 'throw Object.assign(new Error("uv_os_homedir returned ENOENT"), { code: "ERR_SYSTEM_ERROR" })';
  writeFileSync(preload, `const os = require("node:os"); os.homedir = os.userInfo = () => { ${fail} };`);
  return { ...UNSET, NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
}

/** A flash that has to save bytes from the page that it erases. */
function flashThatKeeps() {
  const data = join(scratch(), "data.bin");
  writeFileSync(data, "calibration");
  return ["flash", HELLO, "--erase", "all", "--keep", "0x1D00-0x1D03", "--port", `sim:image=${data}@0x1D00`];
}
const selftest = () => ["selftest", "--allow", "spare-chip", "--port", "sim"];

test("with no home folder, a flash works, and one that has to save bytes names LPC9ISP_KEEP_DIR", async () => {
  const env = homeless();
  expect(await cli(["flash", HELLO, "--after", "stay", "--port", "sim"], { env })).toMatchObject({ code: 0 });
  const { code, stderr } = await cli(flashThatKeeps(), { env });
  expect([code, stderr]).toEqual([2, expect.stringMatching(/no home folder.*\nhint: set LPC9ISP_KEEP_DIR[^\n]*\n$/)]);
});

test.each([flashThatKeeps, selftest])("a folder that cannot be written names LPC9ISP_KEEP_DIR: %o", async (args) => {
  const file = join(scratch(), "file");
  writeFileSync(file, "");
  for (const folder of [file, join(file, "kept")]) {
    const env = { LPC9ISP_KEEP_DIR: folder, LPC9ISP_CACHE_DIR: folder };
    const { code, json } = await command([...args(), "--json"], { env, cwd: scratch() });
    expect([code, json.error.hint]).toEqual([2, expect.stringContaining("LPC9ISP_KEEP_DIR")]);
  }
});

test.runIf(process.platform === "linux")("a home that takes no folders is named, not tried for ever", async () => {
  const { code, stderr } = await cli(flashThatKeeps(), { env: { ...UNSET, HOME: "/proc" } });
  expect([code, stderr]).toEqual([2, expect.stringContaining("LPC9ISP_KEEP_DIR")]);
});

test.skipIf(process.platform === "win32").each([
  ["linux", {}, "/u/.local/share/lpc9isp", "/u/.cache/lpc9isp"],
  ["linux", { HOME: "", XDG_DATA_HOME: "/d" }, "/d/lpc9isp", undefined],
  ["darwin", {}, "/u/Library/Application Support/lpc9isp", "/u/Library/Caches/lpc9isp"],
  ["win32", {}, "/u/AppData/Local/lpc9isp/Data", "/u/AppData/Local/lpc9isp/Cache"],
  ["win32", { LOCALAPPDATA: "/l" }, "/l/lpc9isp/Data", "/l/lpc9isp/Cache"],
])("on %s with %j, the folders are where the releases had them", (platform, env, data, cache) => {
  pretendToBe(platform);
  onTestFinished(() => vi.unstubAllEnvs());
  for (const [name, value] of Object.entries({ ...UNSET, HOME: "/u", ...env })) vi.stubEnv(name, value);
  expect([userFolder("data"), userFolder("cache")]).toEqual([data, cache]);
});
