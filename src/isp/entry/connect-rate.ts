import { isPortError } from "../../errors.js";
import type { Transport } from "../../transport/transport.js";
import { BRIDGE_BAUD, CONNECT_BAUD, connectBaudFor, STANDARD_CONNECT_BAUD } from "../rates.js";
import type { Profile } from "./profile.js";

export interface RateWishes {
  readonly profile: Profile;
  readonly connectBaud?: number;
  /** The board's crystal or external clock, which a slow one needs a lower connect rate for. */
  readonly clockHz?: number;
}

export function connectBaudOf({ connectBaud, profile, clockHz = Infinity }: RateWishes): number {
  return connectBaud ?? profile.connectBaud ?? (profile.bridge ? BRIDGE_BAUD : connectBaudFor(clockHz));
}

/** Sets the port to the connect rate, and gives it. Only a rate that nobody chose gives way to a standard one. */
export async function connectBaudOn(transport: Transport, wishes: RateWishes): Promise<number> {
  const baud = connectBaudOf(wishes);
  try {
    if (transport.baud !== baud) await transport.setBaud(baud);
    return baud;
  } catch (error) {
    const isChosen = wishes.connectBaud !== undefined || baud !== CONNECT_BAUD;
    if (isChosen || !isPortError(error, "unsupported-baud")) throw error;
    return connectBaudOn(transport, { ...wishes, connectBaud: STANDARD_CONNECT_BAUD });
  }
}
