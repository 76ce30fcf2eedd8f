import { openSession, type SessionOptions } from "../flash/open-session.js";
import type { Session } from "../flash/session.js";
import { connectBaudOf } from "../isp/entry/connect-rate.js";
import { NO_ENTRY } from "../isp/entry/profile.js";
import type { Transport } from "../transport/transport.js";
import { withinBrowserLimits } from "./browser-limits.js";
import { BrowserKeepStore } from "./keep-store.js";
import { listDevices } from "./shipped.js";
import { type WebSerialPort, WebSerialTransport } from "./web-serial.js";

export type WebConnectOptions = Partial<SessionOptions>;

function sessionOn(transport: Transport, options: WebConnectOptions): Promise<Session> {
  const { devices = listDevices() } = options;
  const { keepStore = new BrowserKeepStore({ port: transport.name, emulated: transport.emulated }) } = options;
  return openSession(transport, { ...options, devices, keepStore });
}

/**
 * Connects to the chip on a closed port of `navigator.serial`, or on an open transport such as the emulator's, which
 * stays open if this fails. Close the session when done.
 */
export async function connect(port: WebSerialPort | Transport, options: WebConnectOptions = {}): Promise<Session> {
  if ("clock" in port) return sessionOn(port, options);
  const possible = withinBrowserLimits(options);
  const transport = await WebSerialTransport.open(
    port,
    connectBaudOf({ ...possible, profile: possible.profile ?? NO_ENTRY }),
  );
  try {
    return await sessionOn(transport, possible);
  } catch (error) {
    await transport.close();
    throw error;
  }
}
