import type { Device } from "../device/device.js";
import { isEmulatorPort } from "../emulator-setup/keys.js";
import { LinkError, PortError } from "../errors.js";
import { listDevices, loadDevice } from "../files/devices.js";
import { FileKeepStore } from "../files/keep-store.js";
import { FileMemory } from "../files/memory.js";
import { loadProfile } from "../files/profiles.js";
import { openSession, type SessionOptions } from "../flash/open-session.js";
import type { Session } from "../flash/session.js";
import { connectBaudOf } from "../isp/entry/connect-rate.js";
import { NO_ENTRY, type Profile } from "../isp/entry/profile.js";
import { checkProgram } from "../programs/launch.js";
import { traced } from "../transport/traced.js";
import type { Lines, Transport } from "../transport/transport.js";
import { blamingThePort, openPort } from "./open-port.js";
import { otherReaderError } from "./other-users.js";

export interface ConnectOptions extends Omit<SessionOptions, "devices" | "device" | "profile" | "host"> {
  /** The part that the chip must be: a name, a device file, or the part itself. */
  readonly device?: string | Device;
  /** A name, a file, or the profile itself. */
  readonly profile?: string | Profile;
  /** Asks the operator, for profiles that prompt. */
  readonly prompt?: (text: string) => Promise<void>;
  /** Takes a line for everything on the wire. */
  readonly trace?: (line: string) => void;
  /** Keeps the emulator to real time. */
  readonly realTime?: boolean;
}

function profileOf({ profile = NO_ENTRY }: ConnectOptions): Profile {
  return typeof profile === "string" ? loadProfile(profile) : profile;
}

function commandFailure(args: readonly string[]): (cause: string, hint?: string) => Error {
  return (cause, hint) => new PortError("profile-command-failed", `The profile's command "${args[0]}" ${cause}.`, hint);
}

/** Refuses a profile with a command that could not be started, which would otherwise show only in mid-run. */
export function checkProfileCommands({ entry, restart = [], exit }: Profile): void {
  for (const step of [...entry, ...restart, ...exit]) {
    if (step.do === "command") checkProgram({ args: step.args, failure: commandFailure(step.args) });
  }
}

/** The command finds the port's name in LPC9ISP_PORT. */
export async function runProfileCommand(args: readonly string[], timeout: number, port: string): Promise<void> {
  const { runProgram } = await import("../programs/run-program.js");
  await runProgram({ args, timeout, env: { LPC9ISP_PORT: port }, failure: commandFailure(args) });
}

/** Undoes what opening did to the modem lines. One that the entry is about to set is spared the short pulse. */
async function returnToIdle(
  transport: Transport,
  { idle, entry: [first], probeFirst }: Profile,
  enters: boolean,
): Promise<void> {
  const next: Lines = enters && !probeFirst && first?.do === "lines" ? first : {};
  const names = (["dtr", "rts"] as const).filter((name) => idle?.[name] !== undefined && next[name] === undefined);
  if (names.length === 0) return;
  // Whatever is wrong with the port shows in its next use.
  await transport.setLines(Object.fromEntries(names.map((name) => [name, idle?.[name]]))).catch(() => {});
}

/** Opens a port as a profile needs it, without talking to the chip. `appBaud` opens it for the application. */
export async function openTransport(port: string, options: ConnectOptions = {}, appBaud?: number): Promise<Transport> {
  const profile = profileOf(options);
  if (appBaud === undefined) checkProfileCommands(profile);
  const transport = await openPort(port, {
    baud: appBaud ?? connectBaudOf({ ...options, profile }),
    mayFallBack: appBaud === undefined,
    forApplication: appBaud !== undefined,
    idle: profile.idle,
    onWarning: (text) => options.onEvent?.({ kind: "notice", text }),
    realTime: options.realTime,
    onNotice: (text) => options.onEvent?.({ kind: "notice", text: `emulator: ${text}` }),
  });
  if (!isEmulatorPort(port)) await returnToIdle(transport, profile, appBaud === undefined);
  return options.trace ? traced(transport, options.trace) : transport;
}

/** Everything that a session on this transport needs from this machine. */
export function sessionOptionsFor(
  transport: Transport,
  options: ConnectOptions,
): SessionOptions & Required<Pick<SessionOptions, "profile" | "host">> {
  const { device, prompt } = options;
  return {
    memory: new FileMemory(),
    ...options,
    devices: listDevices(),
    device: typeof device === "string" ? loadDevice(device) : device,
    profile: profileOf(options),
    host: { prompt, command: (args, timeout) => runProfileCommand(args, timeout, transport.name) },
    keepStore: options.keepStore ?? new FileKeepStore({ port: transport.name, emulated: transport.emulated }),
  };
}

/**
 * Connects to the chip on a port: anything that `--port` takes, or a transport of your own, which stays open if this
 * fails. Close the session when done.
 */
export async function connect(port: string | Transport, options: ConnectOptions = {}): Promise<Session> {
  if (typeof port !== "string") {
    return openSession(port, sessionOptionsFor(port, options)).catch((error) => {
      throw (error instanceof LinkError && otherReaderError(port.name)) || error;
    });
  }
  const device = typeof options.device === "string" ? loadDevice(options.device) : options.device;
  const transport = await openTransport(port, options);
  try {
    return await connect(transport, { ...options, device });
  } catch (error) {
    await transport.close();
    throw blamingThePort(transport.name, error);
  }
}
