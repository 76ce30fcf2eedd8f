import { InterruptedError, IspError, LinkError, PortError } from "../errors.js";
import { connectBaudOn } from "../isp/entry/connect-rate.js";
import { type HandshakeOptions, handshake } from "../isp/entry/handshake.js";
import { bytesOf, textOf } from "../text.js";
import { sleep, systemClock } from "../transport/clock.js";
import type { Transport } from "../transport/transport.js";
import { type ConnectOptions, openTransport, sessionOptionsFor } from "./connect.js";

const LOOK_EVERY = 200;
/** A port that has just appeared may not have its permissions yet, or be in ModemManager's hands. */
const MAY_PASS = ["no-such-port", "port-lost", "port-refused", "port-silent", "port-busy", "port-forbidden"];

export interface Waiting {
  readonly seconds: number;
  readonly signal?: AbortSignal;
  /** Hears, again and again, what is being waited for. */
  onWaiting?(words: string): void;
}

/** Repeats `attempt` while it fails because the port is not there yet. It is told the milliseconds that are left. */
export async function whenThere<Value>(
  port: string,
  attempt: (timeLeft: () => number) => Promise<Value>,
  { seconds, signal, onWaiting }: Waiting,
): Promise<Value> {
  const deadline = systemClock.now() + 1000 * seconds;
  const timeLeft = (): number => deadline - systemClock.now();
  for (;;) {
    try {
      return await attempt(timeLeft);
    } catch (error) {
      if (!(seconds > 0 && error instanceof PortError && MAY_PASS.includes(error.code))) throw error;
      if (timeLeft() <= 0) throw new PortError(error.code, `${error.message} Waited ${seconds} s.`, error.hint);
    }
    onWaiting?.(`Waiting up to ${seconds} s for ${port === "auto" ? "a USB serial adapter" : port}`);
    await sleep(systemClock, LOOK_EVERY);
    if (signal?.aborted) throw new InterruptedError();
  }
}

async function greets(transport: Transport, options: HandshakeOptions): Promise<boolean> {
  try {
    await handshake(transport, options);
    return true;
  } catch (error) {
    if (!(error instanceof IspError) || error instanceof PortError || error instanceof InterruptedError) throw error;
    // Anything else is an answer, which the command will meet again and explain.
    return !(error instanceof LinkError);
  }
}

/** A loader measures the first character after its reset, so only Us may be sent while one could be starting. */
async function echoesU(transport: Transport, baud: number): Promise<boolean> {
  await transport.setBaud(baud);
  await transport.read(0);
  await transport.write(bytesOf("U"));
  await sleep(transport.clock, LOOK_EVERY);
  return textOf(await transport.read(0)) === "U";
}

/** Returns when a chip answers or the time is up. In both cases the command then connects as it always does. */
async function waitForChip(transport: Transport, given: ConnectOptions, waiting: Waiting, time: number): Promise<void> {
  const options = { ...sessionOptionsFor(transport, given), report: (): void => {} };
  const { profile } = options;
  // These wait for a person by themselves.
  if (options.wayBack || profile.entry.some((step) => step.do === "prompt")) return;
  const deadline = transport.clock.now() + time;
  if (await greets(transport, options)) return;
  while (transport.clock.now() < deadline) {
    waiting.onWaiting?.(`Waiting up to ${waiting.seconds} s for the chip to answer`);
    if (waiting.signal?.aborted) throw new InterruptedError();
    if (profile.reenters || profile.resets) {
      await sleep(transport.clock, LOOK_EVERY);
      if (await greets(transport, options)) return;
    } else if (await echoesU(transport, await connectBaudOn(transport, options))) return;
  }
  given.onEvent?.({ kind: "notice", text: `Waited ${waiting.seconds} s for the chip to answer.` });
}

/** Opens a port as `openTransport` does, once it has appeared and, unless it is for the application, a chip answers. */
export function openWhenReady(
  port: string,
  options: ConnectOptions,
  waiting: Waiting,
  appBaud?: number,
): Promise<Transport> {
  const attempt = async (timeLeft: () => number): Promise<Transport> => {
    const transport = await openTransport(port, options, appBaud);
    try {
      if (appBaud === undefined) await waitForChip(transport, options, waiting, timeLeft());
      return transport;
    } catch (error) {
      await transport.close();
      throw error;
    }
  };
  return whenThere(port, attempt, waiting);
}
