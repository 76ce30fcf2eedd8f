import { existsSync } from "node:fs";
import { isAbsolute } from "node:path";
import { isEmulatorPort } from "../../emulator-setup/keys.js";
import { InputError, type IspError } from "../../errors.js";
import { connectBaudOf } from "../../isp/entry/connect-rate.js";
import { NO_ENTRY } from "../../isp/entry/profile.js";
import { openTransport } from "../../ports/connect.js";
import { networkAddressOf, portIdentity, resolvePort } from "../../ports/port-name.js";
import { sleep, systemClock } from "../../transport/clock.js";
import { checkRunsAt, type Transport } from "../../transport/transport.js";
import type { Job } from "../job/job.js";
import type { Fixture } from "./fixture.js";
import { readSwitch } from "./fixture-switch.js";

/** Time for the last unit's characters to leave the adapter, in ms. */
const SWAP_TIME = 20;

async function emulatedFixture(name: string, job: Job, onNotice: (text: string) => void): Promise<Fixture> {
  const { parseEmulatorPort, setUpEmulator } = await import("../../emulator-setup/setup.js");
  const settings = parseEmulatorPort(name);
  const start = settings.start ?? [settings.board ? "reset" : "loader"];
  const { emulator, save } = await setUpEmulator({ ...settings, start }, { onNotice });
  let isUsed = false;
  const feed = async (): Promise<void> => {
    if (isUsed) {
      emulator.swapChip();
      await sleep(emulator.clock, SWAP_TIME + (emulator.options.delay ?? 0));
    }
    isUsed = true;
  };
  return {
    name,
    clock: systemClock,
    device: emulator.options.device,
    open: async () => emulator.open(connectBaudOf({ ...job.link, profile: job.link?.profile ?? NO_ENTRY })),
    feed: job.swap === false ? undefined : feed,
    close: save,
  };
}

function serialFixture(name: string, job: Job): Fixture {
  return {
    name,
    clock: systemClock,
    // ser2net looks once a second.
    hasSlowInputs: networkAddressOf(name) !== undefined,
    open: () => openTransport(name, job.link),
    isGone: () => process.platform !== "win32" && isAbsolute(name) && !existsSync(name),
  };
}

async function checkDistinct(ports: readonly string[]): Promise<void> {
  const paths = await Promise.all(ports.map((port) => portIdentity(port)));
  const twice = ports.find((_, index) => paths.indexOf(paths[index] ?? "") !== index);
  if (twice) throw new InputError("bad-job", `The port ${twice} is given twice.`, "each station needs its own.");
}

export async function fixturesOf(job: Job, onNotice: (text: string) => void): Promise<Fixture[]> {
  await checkDistinct(job.ports.filter((port) => typeof port === "string").filter((port) => !isEmulatorPort(port)));
  const fixtures: Fixture[] = [];
  for (const port of job.ports) {
    if (typeof port !== "string") fixtures.push(port);
    else if (isEmulatorPort(port)) fixtures.push(await emulatedFixture(port, job, onNotice));
    // A station must not wander to whichever adapter is left, but usb:SERIALNUMBER is looked up at each opening.
    else fixtures.push(serialFixture(port.startsWith("usb:") ? port : await resolvePort(port), job));
  }
  return fixtures;
}

/** Opens a station's port with its modem lines idle, and sees that its switch can be read. */
export async function openFixture(fixture: Fixture, { link, check, switch: input }: Job): Promise<Transport> {
  const transport = await fixture.open();
  try {
    if (link?.profile?.idle) await transport.setLines(link.profile.idle);
    if (check) await checkRunsAt(transport, check.baud);
    if (input && !fixture.feed) await readSwitch(transport, input);
    return transport;
  } catch (error) {
    await transport.close();
    throw error;
  }
}

/** One adapter that is away rejoins later, but with none at all the job is more likely wrong. */
export function checkSomePortOpens(job: Job, troubles: readonly (IspError | undefined)[]): void {
  const mistake = troubles.find((trouble) => trouble?.code === "bad-job");
  if (mistake) throw mistake;
  if (job.trigger !== "adapter" && troubles.every(Boolean)) throw troubles[0];
}
