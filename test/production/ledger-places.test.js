import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { firmwareOf } from "../../src/index.js";
import { dryRun, Ledger, produce } from "../../src/production/index.js";
import { parsePostgresUrl } from "../../src/production/ledger/drivers/postgres-url.js";
import { placeOf } from "../../src/production/ledger/place.js";
import { newPostgres, onPostgres, skipsPostgres } from "./support/databases.js";
import { attemptsIn, fixturePath, SILENT, START, workplace } from "./support/line.js";
import { pretendOnShare } from "./support/share.js";

afterEach(() => vi.restoreAllMocks().unstubAllEnvs());

describe.skipIf(process.platform === "win32")("another user's reading", () => {
  const asGuest = () => vi.spyOn(process, "geteuid").mockReturnValue(54321);

  test.each([
    ["a closed ledger", ["released-2/ledger.db"], 3],
    ["one that a crash left with its log", ["released/ledger.db", "released/ledger.db-wal"], 5],
  ])("of %s gets all of it, and leaves no file", async (_, files, attempts) => {
    const { folder } = workplace();
    for (const file of files) cpSync(fixturePath(file), join(folder, file.replace(/.*\/ledger/, "a #1?%")));
    const contents = () => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]);
    const before = contents();
    asGuest();
    chmodSync(folder, 0o555);
    const found = await attemptsIn(join(folder, "a #1?%.db")).finally(() => chmodSync(folder, 0o755));
    expect([found.length, contents()]).toEqual([attempts, before]);
  });

  test("follows a line that starts meanwhile, and does not hold it up", async () => {
    const { folder } = workplace();
    const path = join(folder, "ledger.db");
    cpSync(fixturePath("released-2/ledger.db"), path);
    asGuest();
    const guest = await Ledger.open(path);
    onTestFinished(() => guest.close());
    const line = await Ledger.open(path, { writes: true });
    await line.begin(START);
    expect((await attemptsIn(path)).length).toBe(4);
    await line.close();
    expect((await guest.summary()).attempts).toBe(4);
  });
});

describe("a ledger on a network share", () => {
  test.skipIf(process.platform !== "linux")("gets a warning, and keeps a second computer from writing", async () => {
    const { ledger } = workplace();
    const job = { firmware: firmwareOf(SILENT), ports: ["sim"], ledger, count: 1 };
    pretendOnShare();
    expect([(await dryRun(job)).notices[0], existsSync(`${ledger}.host`)]).toEqual([
      expect.stringMatching(/network share.*PostgreSQL/),
      false,
    ]);
    const events = [];
    await produce(job, { onEvent: (event) => events.push(event) });
    expect(events.find(({ isWarning }) => isWarning).text).toContain("PostgreSQL");
    expect(readFileSync(`${ledger}.host`, "utf8")).toBe(`${hostname()}\n`);
    writeFileSync(`${ledger}.host`, "line-2\n");
    for (const start of [produce, dryRun]) await expect(start(job)).rejects.toThrow('belongs to the computer "line-2"');
    expect(await attemptsIn(ledger)).toHaveLength(1);
  });

  test.skipIf(process.platform !== "linux")("is known to be another computer's by its attempts, too", async () => {
    const { ledger } = workplace();
    const line = await Ledger.open(ledger, { writes: true });
    onTestFinished(() => line.close());
    await line.begin(START);
    pretendOnShare();
    await expect(Ledger.open(ledger, { writes: true })).rejects.toThrow('belongs to the computer "line-1"');
  });
});

test("a PostgreSQL URL is read as libpq reads it", () => {
  vi.stubEnv("PGSSLMODE", "require").stubEnv("PGPORT", "6000");
  const settingsOf = (url) => parsePostgresUrl(url).settings;
  expect(parsePostgresUrl("postgres://ann@/units?host=/run/pg&password=a+b%26")).toMatchObject({
    name: "postgres://ann@/units?host=/run/pg",
    settings: { user: "ann", host: "/run/pg", port: "6000", password: "a+b&", sslmode: "require" },
  });
  expect(settingsOf("postgres://%2Frun%2Fpg/a?dbname=b&sslmode=disable")).toMatchObject({
    host: "/run/pg",
    dbname: "b",
    sslmode: "disable",
  });
  expect(settingsOf("postgresql://[::1]:1,db.invalid/a")).toMatchObject({ host: "::1,db.invalid", port: "1," });
  for (const query of ["sslmod=verify-full", "sslmode=verify", "service=x"]) {
    expect(() => settingsOf(`postgres://db.invalid/a?${query}`)).toThrow(
      expect.objectContaining({ code: "bad-ledger" }),
    );
  }
});

describe.skipIf(skipsPostgres)("on a PostgreSQL server", () => {
  const ask = async (url, sql) => {
    const database = await placeOf(url).open(false);
    return Object.values((await database.select(sql).finally(() => database.close()))[0])[0];
  };
  const USES_TLS = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";

  test("each URL connects, or fails, as psql does with it", async ({ skip }) => {
    const server = new URL(process.env.LPC9ISP_TEST_POSTGRES);
    const [isOn, root, folders] = await Promise.all(
      ["ssl", "ssl_cert_file", "unix_socket_directories"].map((name) => ask(server.href, `SHOW ${name}`)),
    );
    if (isOn !== "on" && process.env.LPC9ISP_REQUIRE_TOOLS !== "1") skip();
    const at = (host, query) =>
      `postgres://${server.username}:${server.password}@${host}:${server.port}${server.pathname}?${query}`;
    const modes = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"].map(
      (mode) => `sslmode=${mode}`,
    );
    const urls = [
      ...["", ...modes, ...modes.slice(3).map((mode) => `${mode}&sslrootcert=${root}`)].map((query) =>
        at("127.0.0.1", query),
      ),
      at("localhost", `hostaddr=127.0.0.1&sslmode=verify-full&sslrootcert=${root}`),
      at("127.0.0.1", "channel_binding=require"),
      at("", `host=${folders.split(",")[0]}&sslmode=require`),
    ];
    const byPsql = (url) => {
      try {
        return execFileSync("psql", ["-XAtwc", USES_TLS, url], { encoding: "utf8", stdio: "pipe" }).trim() === "t";
      } catch {
        return "refused";
      }
    };
    const ours = [];
    for (const url of urls) ours.push(await ask(url, USES_TLS).catch(() => "refused"));
    expect(ours).toEqual(urls.map(byPsql));
    expect(new Set(ours)).toEqual(new Set([true, false, "refused"]));
    await expect(Ledger.open(urls[6])).rejects.toMatchObject({
      message: expect.stringContaining("TLS certificate is not trusted"),
      hint: expect.stringContaining("sslrootcert"),
    });
    await expect(Ledger.open(urls[9])).rejects.toThrow("TLS certificate is for another name");
  });

  test("the upgrade gives a line's own role the new tables", async () => {
    const url = await newPostgres();
    await onPostgres(url, readFileSync(fixturePath("released-2/postgres.sql"), "utf8"));
    await onPostgres(url, "GRANT SELECT, INSERT, UPDATE ON lpc9isp_attempts TO pg_monitor");
    await (await Ledger.open(url, { writes: true })).close();
    expect(await ask(url, "SELECT has_table_privilege('pg_monitor', 'lpc9isp_gaps', 'DELETE')")).toBe(true);
  });
});
