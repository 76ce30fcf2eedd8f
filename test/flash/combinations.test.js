import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { FileMemory } from "../../src/files/memory.js";
import { parseFirmware } from "../../src/index.js";
import { ROOT, scratch } from "../support/cli.js";
import { command } from "../support/in-process.js";
import { program, randomBytes } from "../support/rig.js";

const FULL = program(7680).image.slice({ first: 0, last: 7679 }, 0);
const APP = readFileSync(join(ROOT, "firmware/examples/hello.hex"));

/** A desk with some files, and chips that last from one command to the next. */
function desk() {
  const cwd = scratch();
  const env = { LPC9ISP_KEEP_DIR: scratch(), LPC9ISP_CACHE_DIR: scratch() };
  const files = { "full.bin": FULL, "app.hex": APP, "data.bin": Buffer.from([3, 0x5a]), "cal.bin": randomBytes(4, 5) };
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(cwd, name), bytes);
  const chip = (name, traits = "") => {
    const run = (line, faults = "") => {
      const args = line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ""));
      const port = [`sim:state=${name}.json`, traits, faults].filter(Boolean).join(",");
      return command([...args, "--port", port, "--json"], { cwd, env });
    };
    const healthy = (...args) => command([...args, "--port", `sim:state=${name}.json`, "--json"], { cwd, env });
    return {
      run,
      ok: async (line) => {
        const { json } = await run(line);
        expect(json.error, line).toBeUndefined();
        return json;
      },
      state: () => readFileSync(join(cwd, `${name}.json`), "utf8"),
      config: async () => (await healthy("config")).json.config,
      async bytes(range) {
        await healthy("read", "seen.bin", "--range", range);
        return [...readFileSync(join(cwd, "seen.bin"))];
      },
    };
  };
  const waiting = () => readdirSync(env.LPC9ISP_KEEP_DIR).filter((name) => /\.(json|pending)$/.test(name));
  return { cwd, chip, waiting };
}

describe("a chip whose reads cannot be believed", () => {
  const kinds = ["wrong", "refused"].flatMap((read) =>
    ["0x00", "0xFF"].map((erased) => `read-record=${read},erased=${erased}`),
  );

  test.each(kinds)("is filled, proved, started and erased (%s)", async (traits) => {
    const chip = desk().chip("a", traits);
    expect(await chip.ok("flash full.bin --skip-unchanged")).toMatchObject({ verified: true, started: true });
    expect(await chip.bytes("0x0-0x1DFF")).toEqual([...FULL]);
    await chip.ok("erase --all");
    expect(new Set(await chip.bytes("0x0-0x1DFF")).size).toBe(1);
  });

  test("does not hide a dead cell beside the loader", async () => {
    const chip = desk().chip("a", `read-record=wrong,hide-errors,dead-cell=0x1C10,stuck-at=${(FULL[0x1c10] & 1) ^ 1}`);
    expect((await chip.run("flash full.bin")).code).toBe(6);
    expect((await chip.config()).bootstat).toBe(1);
  });

  test("is not believed because its loader is hidden", async () => {
    const { chip, cwd } = desk();
    writeFileSync(join(cwd, "zeros.bin"), Buffer.alloc(8));
    await chip("a").ok("flash app.hex --set sec7=movcdis --allow permanent-lock");
    expect((await chip("a", "read-record=wrong").run("verify zeros.bin@0")).code).toBe(6);
    expect((await chip("a").ok("verify app.hex")).sectors[0].detail).toBe("by read-back");
  });

  test("keeps its application through doctor --reentry, and is proved when blank", async () => {
    const { chip } = desk();
    const [used, blank] = ["a", "b"].map((name) => chip(name, "board=txd-pulses,read-record=wrong"));
    await used.ok("flash app.hex --after stay --profile selfbus");
    const before = used.state();
    expect((await used.run("doctor --reentry --profile selfbus")).json.error.code).toBe("not-programmed");
    expect(used.state()).toBe(before);
    await blank.ok("doctor --reentry --profile selfbus");
  });

  describe("with data that has the CRC of blank flash", () => {
    const HIDDEN = [1, 0, 0, 2];
    async function chipsWithIt() {
      const { chip, cwd } = desk();
      writeFileSync(join(cwd, "hidden.bin"), Buffer.from(HIDDEN));
      writeFileSync(join(cwd, "job.json"), JSON.stringify({ version: 1, serial: "0x0470:u32le" }));
      await chip("a").ok("flash hidden.bin@0x0470");
      return [chip("a", "read-record=wrong"), chip("fresh", "read-record=wrong")];
    }

    test.each([
      "flash data.bin@0x0400 --keep 0x0470-0x0473",
      "flash data.bin@0x0400 --config job.json",
      "erase --all --keep 0x0470-0x0473",
    ])("%s leaves its page alone", async (line) => {
      const [chip] = await chipsWithIt();
      await chip.ok(line);
      expect(await chip.bytes("0x0470-0x0473")).toEqual(HIDDEN);
    });

    test("--keep is refused where that page has to be erased", async () => {
      const [chip] = await chipsWithIt();
      const before = chip.state();
      const { error } = (await chip.run("flash data.bin@0x0440 --keep 0x0470-0x0473")).json;
      expect([error.code, chip.state()]).toEqual(["read-failed", before]);
    });

    test("a job still flashes a fresh chip, and says what it took for blank", async () => {
      const [, fresh] = await chipsWithIt();
      const { notices } = await fresh.ok("flash data.bin@0x0440 --config job.json");
      expect(notices.join()).toContain("0x0470-0x0473 is taken to be blank");
    });
  });

  test("is read through one file of the source alone", () => {
    const sources = readdirSync(join(ROOT, "src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
    const readsRaw = (name) =>
      /loader\.(peer|read\(|isAllZero|hasReadRecord)/.test(readFileSync(join(ROOT, "src", name), "utf8"));
    expect(sources.filter((name) => !name.startsWith("isp") && readsRaw(name))).toEqual([
      join("flash", "proof", "read-trust.ts"),
    ]);
  });
});

describe("an fm line", () => {
  const LINE = 'fm "ERASE(DEVICE) HEXFILE(app.hex) READ(0x0,0xFF,o.hex)"';

  test("runs the plan that its dry run shows, and locks last", async () => {
    const { chip, cwd } = desk();
    const options = "--set cwp=on --set dccp=on --set sec0=movcdis --allow permanent-lock";
    const { steps, commands } = await chip("a").ok(`${LINE} ${options} --dry-run`);
    expect(steps.at(-1)).toEqual({ kind: "write-config", byte: "bootstat", value: 0xc0 });
    expect(commands.at(-2)).toMatch(/^lpc9isp config set bsb=0 cwp=on dccp=on sec0=movcdis .*--allow permanent-lock/);
    expect([existsSync(join(cwd, "o.hex")), (await chip("a").config()).bootstat]).toEqual([false, 1]);
    await chip("a").ok(`${LINE} ${options}`);
    expect(await chip("a").config()).toMatchObject({ bootstat: 0xc0, sec0: 1 });
    expect(parseFirmware(readFileSync(join(cwd, "o.hex")), "o.hex").image.get(0)).toBe(2);
  });

  test("is translated with no chip, and refused by a dry run as by a real one", async () => {
    const { chip, cwd } = desk();
    expect(await command(["fm", "HEXFILE(app.hex)", "--dry-run"], { cwd })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("not planned"),
    });
    expect((await chip("a").run(`${LINE} --set fosc=external --dry-run`)).json.error.code).toBe(
      "needs-allow-clock-change",
    );
  });

  test.each([
    [`${LINE} --after stay --set cwp=on --set dccp=on --allow permanent-lock`, "frozen-in-loader"],
    [`${LINE} --after stay --set sec0=movcdis`, "read-protected"],
    ["fm RESET --set wdte=on", "bad-arguments"],
    ['fm "ERASE(DEVICE)" --set wdte=on', "bad-arguments"],
  ])("%s is refused", async (line, code) => {
    const chip = desk().chip("a");
    await chip.ok("flash full.bin");
    const before = chip.state();
    expect([(await chip.run(line)).json.error.code, chip.state()]).toEqual([code, before]);
  });

  test.each(['fm "ERASE(DEVICE)"', 'fm "ERASE(0) ERASE(1)"', "erase --all"])(
    "%s keeps what --keep names",
    async (line) => {
      const chip = desk().chip("a");
      await chip.ok("flash full.bin");
      await chip.ok(`${line} --keep 0x07F0-0x07F3`);
      expect(await chip.bytes("0x07EF-0x07F4")).toEqual([0, ...FULL.subarray(0x7f0, 0x7f4), 0]);
      expect((await chip.config()).bootstat).toBe(1);
    },
  );
});

describe("saved bytes", () => {
  const KEEPING = "flash app.hex --keep 0x07F0-0x07F3";

  test("from a blank chip say nothing about another", async () => {
    const { chip, waiting } = desk();
    await chip("calibrated").ok("flash app.hex cal.bin@0x07F0");
    await chip("blank").run(KEEPING, "power-cut=3");
    await chip("calibrated").run(KEEPING, "power-cut=4");
    const { error } = (await chip("calibrated").run(KEEPING)).json;
    expect([error.code, waiting().length]).toEqual(["saved-bytes-pending", 2]);
  });

  test("stay on offer through a plain flash, which says so, and through a twin's update", async () => {
    const { chip, waiting } = desk();
    const [cut, twin] = [chip("cut"), chip("twin")];
    for (const each of [cut, twin]) await each.ok("flash app.hex cal.bin@0x07F0 --after stay");
    await cut.run(KEEPING, "power-cut=3");
    await twin.ok(KEEPING);
    expect((await cut.ok("flash app.hex")).notices.join()).toContain("still waiting");
    expect([(await cut.run(KEEPING)).code, waiting().length]).toEqual([5, 1]);
    await cut.ok(`${KEEPING} --saved restore`);
    expect([await cut.bytes("0x07F0-0x07F3"), waiting()]).toEqual([[...randomBytes(4, 5)], []]);
  });

  test("outlive a twin that looks interrupted", async () => {
    const { chip, waiting } = desk();
    const line = "flash data.bin@0x0110 --patch";
    await chip("cut").ok("flash full.bin");
    await chip("twin").ok("flash full.bin --set bsb=1");
    await chip("cut").run(line, "power-cut=3");
    await chip("twin").ok(line);
    expect([(await chip("cut").run(line)).code, waiting().length]).toEqual([5, 1]);
    await chip("cut").ok(`${line} --saved restore`);
    expect(await chip("cut").bytes("0x0112-0x013F")).toEqual([...FULL.subarray(0x112, 0x140)]);
  });

  test("are asked about on a chip that the cut left wholly blank, whatever a twin has shown", async () => {
    const { chip } = desk();
    const line = "flash data.bin@0x0400 --keep 0x0410-0x0413";
    for (const name of ["cut", "twin"]) await chip(name).ok("flash cal.bin@0x0410");
    await chip("cut").run(line, "power-cut=1");
    await chip("twin").ok(line);
    expect((await chip("cut").ok("crc")).sectors[1].crc).toMatch(/^0+$/);
    expect((await chip("cut").run(line)).json.error.code).toBe("saved-bytes-pending");
  });

  // Write 3 is their own erase. Bytes that outlive half of it cannot be told from a twin's.
  test.each([1, 2, 4, 5, 6])("trouble no fresh chip once a cut at write %i has been dealt with", async (cut) => {
    const { chip, waiting } = desk();
    await chip("a").ok("flash app.hex cal.bin@0x07F0");
    expect((await chip("a").run(KEEPING, `power-cut=${cut}`)).code).toBe(4);
    if ((await chip("a").run(KEEPING)).code === 5) await chip("a").ok(`${KEEPING} --saved restore`);
    expect([await chip("a").bytes("0x07F0-0x07F3"), waiting()]).toEqual([[...randomBytes(4, 5)], []]);
    await chip("fresh").ok(KEEPING);
  });

  test("go back without erasing the rest of their sector", async () => {
    const chip = desk().chip("a");
    await chip.ok("flash full.bin");
    await chip.run("flash data.bin@0x1000 --erase pages --keep 0x1010", "power-cut=3");
    await chip.ok("flash app.hex --keep 0x1010 --saved restore");
    expect([await chip.bytes("0x1010"), await chip.bytes("0x1040-0x13FF")]).toEqual([
      [FULL[0x1010]],
      [...FULL.subarray(0x1040, 0x1400)],
    ]);
  });

  test("of a self-test do not go onto a chip whose data looks like the test's marks", async () => {
    const { chip, waiting } = desk();
    await chip("first").ok("flash app.hex");
    await chip("second").ok("flash app.hex data.bin@0x1800");
    await chip("first").run("selftest --allow spare-chip", "unplug=3000");
    const before = chip("second").state();
    expect((await chip("second").run("selftest --allow spare-chip")).json.error.code).toBe("saved-chip-pending");
    expect([chip("second").state(), waiting().length]).toEqual([before, 1]);
  });
});

describe("the status bit", () => {
  test.each(["flash data.bin@0x1800", "flash data.bin@0x1800 --patch", 'fm "HEXFILE(data.bin@0x1800)"'])(
    "stays set for %s over half an application, or none",
    async (line) => {
      const { chip } = desk();
      await chip("no start").ok("flash app.hex");
      await chip("no start").ok("erase --page 0");
      await chip("half").run("flash full.bin", "power-cut=40");
      for (const name of ["no start", "half"]) {
        await chip(name).ok(line);
        expect((await chip(name).config()).bootstat, name).toBe(1);
      }
    },
  );

  test("is cleared by a patch after --after stay, and by the rerun of one that was cut short", async () => {
    const chip = desk().chip("a");
    await chip.ok("flash full.bin --after stay");
    expect((await chip.ok("flash data.bin@0x0500 --patch")).started).toBe(true);
    await chip.run("flash data.bin@0x0900 --patch", "power-cut=3");
    expect((await chip.ok("flash data.bin@0x0900 --patch --saved restore")).started).toBe(true);
  });

  test.each(["config set bsb=0", "flash data.bin@0x1800 --set bsb=0"])(
    "%s needs a word on a blank chip",
    async (line) => {
      const chip = desk().chip("a");
      expect((await chip.run(line)).json.error.code).toBe("needs-allow-no-fallback");
      expect((await chip.ok(`${line} --allow no-fallback`)).config.bootstat).toBe(0);
    },
  );

  test("a cache that cannot be written only forgets", () => {
    const cache = new FileMemory(join(ROOT, "package.json"));
    cache.add("15DD0C-0");
    expect(cache.has("15DD0C-0")).toBe(false);
  });
});

test("a piece that erases an application's bytes says so, and names --patch", async () => {
  const { chip } = desk();
  await chip("a").ok("flash full.bin");
  const { notices, started } = await chip("a").ok("flash data.bin@0x0460");
  expect([started, notices.join()]).toEqual([
    true,
    expect.stringMatching(/erases 0x0400-0x045F, 0x0462-0x07FF.*--patch/),
  ]);
  expect((await chip("a").ok("flash data.bin@0x0460")).notices.join()).not.toContain("--patch");
});
