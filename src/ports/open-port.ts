import { existsSync, realpathSync } from "node:fs";
import { isEmulatorPort } from "../emulator-setup/keys.js";
import { isPortError, LinkError, messageOf, PortError } from "../errors.js";
import { CONNECT_BAUD, STANDARD_CONNECT_BAUD } from "../isp/rates.js";
import type { Transport } from "../transport/transport.js";
import { loginConsoleError } from "./login-console.js";
import { checkNotLocked, otherReaderError, portBusy } from "./other-users.js";
import { listPorts } from "./port-list.js";
import { type NetworkAddress, networkAddressOf, noSuchPort, resolvePort } from "./port-name.js";
import { isMarkedEmulated } from "./pty-marker.js";
import { unsupportedBaud } from "./real-time-port.js";
import type { SerialOptions } from "./serial.js";

export interface PortOptions extends Omit<SerialOptions, "emulated"> {
  /** Keeps the emulator to real time, for a person to watch. */
  readonly realTime?: boolean;
  /** Starts the emulator as a power-up would, not in its loader. */
  readonly forApplication?: boolean;
  /** Opens a port that lacks the usual connect rate at a standard one, so that it can still reach a chip. */
  readonly mayFallBack?: boolean;
  /** Hears the emulator's remarks. */
  readonly onNotice?: (text: string) => void;
}

/** serialport's errors have no codes, and each system words them differently. */
export async function explainOpenFailure(path: string, error: unknown, baud?: number): Promise<PortError> {
  if (error instanceof PortError) return error;
  const cause = messageOf(error);
  if (/no such (file|device)|not found/i.test(cause)) return noSuchPort(path, await listPorts());
  if (/permission denied|not permitted/i.test(cause)) {
    const hint = "join the port's group (`sudo usermod -aG dialout $USER`, uucp on some systems), then log in again.";
    // A login console takes the port away from its group.
    return loginConsoleError(path) ?? new PortError("port-forbidden", `No permission to open ${path}.`, hint);
  }
  if (/busy|cannot lock|access (is )?denied/i.test(cause)) return otherReaderError(path) ?? portBusy(path);
  // Windows answers a rate that the driver lacks with "invalid parameter".
  if (baud && /SetCommState.*(\b87\b|parameter)/.test(cause)) return unsupportedBaud(path, baud);
  const hint = "check that it is a serial port: `lpc9isp ports` lists them.";
  return new PortError("cannot-open-port", `Cannot open ${path}: ${cause.replace(/^Error:? /, "")}.`, hint);
}

/** A failure that looks like the chip's may be the port's. This gives the error to report. */
export function blamingThePort(port: string, error: unknown): unknown {
  if (!(error instanceof LinkError)) return error;
  if (!/^socket:/i.test(port) || !["no-answer", "link-lost"].includes(error.code))
    return otherReaderError(port) ?? error;
  const message = `${port} is silent: its server or the chip does not answer, and a raw socket cannot tell which.`;
  return new PortError(
    "port-silent",
    message,
    `check the server and its rate. Then: ${error.hint ?? "check the board."}`,
  );
}

async function openEmulator(
  port: string,
  { baud, realTime, forApplication, onNotice }: PortOptions,
): Promise<Transport> {
  const { parseEmulatorPort, setUpEmulator } = await import("../emulator-setup/setup.js");
  const settings = parseEmulatorPort(port);
  // A plain board has no way in, so it is found in its loader, as if the user had just put it there.
  const usualStart = settings.board ? "reset" : "loader";
  const start = settings.start ?? [forApplication ? (settings.image ? "app" : "reset") : usualStart];
  const { emulator, save } = await setUpEmulator({ ...settings, start }, { onNotice, ...(realTime && { realTime }) });
  const transport = emulator.open(baud);
  if (transport.baud !== baud) {
    await transport.close();
    throw unsupportedBaud(transport.name, baud, transport.baud);
  }
  const close = transport.close.bind(transport);
  return Object.assign(transport, { close: () => close().then(save) });
}

async function openNetworkPort(port: string, address: NetworkAddress, options: PortOptions): Promise<Transport> {
  const { connectSocket, SocketPort } = await import("./socket-port.js");
  if (address.scheme === "socket") return new SocketPort(port, await connectSocket(port, address), options.baud);
  const { Rfc2217Port } = await import("./rfc2217-port.js");
  return Rfc2217Port.open(port, await connectSocket(port, address), options.baud, options.onWarning);
}

async function openSerialPort(path: string, options: PortOptions): Promise<Transport> {
  if (process.platform === "win32") {
    return (await import("./windows-serial.js")).WindowsSerial.open(path, options);
  }
  checkNotLocked(path);
  const emulated = existsSync(path) && isMarkedEmulated(realpathSync(path));
  return (await import("./unix-serial.js")).UnixSerial.open(path, { ...options, emulated });
}

/** Opens a device path, `usb:SERIALNUMBER`, `auto`, a network port, or the emulator as `sim[:key=value,...]`. */
export async function openPort(port: string, options: PortOptions): Promise<Transport> {
  try {
    return await openAtItsRate(port, options);
  } catch (error) {
    if (!(options.mayFallBack && options.baud === CONNECT_BAUD && isPortError(error, "unsupported-baud"))) throw error;
    return openAtItsRate(port, { ...options, baud: STANDARD_CONNECT_BAUD });
  }
}

async function openAtItsRate(port: string, options: PortOptions): Promise<Transport> {
  if (isEmulatorPort(port)) return openEmulator(port, options);
  const address = networkAddressOf(port);
  if (address) return openNetworkPort(port, address, options);
  const path = await resolvePort(port);
  try {
    return await openSerialPort(path, options);
  } catch (error) {
    throw await explainOpenFailure(path, error, options.baud);
  }
}
