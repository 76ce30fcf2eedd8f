import { PortError } from "../errors.js";
import type { Transport } from "./transport.js";

/** A transport that refuses every change of rate until `work` is done, and passes all else on. */
export async function withRateHeld<Result>(
  inner: Transport,
  work: (transport: Transport) => Promise<Result>,
): Promise<Result> {
  let isHeld = true;
  const transport: Transport = {
    name: inner.name,
    emulated: inner.emulated,
    clock: inner.clock,
    shortestBreak: inner.shortestBreak,
    get baud() {
      return inner.baud;
    },
    write: (bytes) => inner.write(bytes),
    read: (timeout) => inner.read(timeout),
    drain: () => inner.drain(),
    async setBaud(baud) {
      if (!isHeld || baud === inner.baud) return inner.setBaud(baud);
      const message = `${inner.name} cannot change to ${baud} baud without dropping DTR and RTS.`;
      throw new PortError("unsupported-baud", message, "run `lpc9isp ui`, whose page has no such limit.");
    },
    setLines: (lines) => inner.setLines(lines),
    pulse: inner.pulse?.bind(inner),
    inputs: inner.inputs?.bind(inner),
    close: () => inner.close(),
  };
  try {
    return await work(transport);
  } finally {
    isHeld = false;
  }
}
