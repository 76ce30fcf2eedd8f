import { InterruptedError, isPortError, LinkError } from "../errors.js";
import type { SessionOptions } from "../flash/open-session.js";
import { Loader } from "../isp/commands/loader.js";
import { connectBaudOn } from "../isp/entry/connect-rate.js";
import { type Profile, usesModemLines } from "../isp/entry/profile.js";
import { runSteps } from "../isp/entry/steps.js";
import { WrongRateError } from "../isp/entry/symptoms.js";
import { synchronise } from "../isp/entry/sync.js";
import { Channel } from "../isp/link/channel.js";
import { Link } from "../isp/link/link.js";
import type { Transport } from "../transport/transport.js";
import { type Alternative, alternativesTo } from "./alternatives.js";

type Options = SessionOptions & { readonly profile: Profile };

/** As a port opens. */
const ASSERTED = { dtr: true, rts: true };
const ATTEMPTS_AT_A_RECORD = 2;

function isBeyondThePort(error: unknown): boolean {
  return isPortError(error, "no-modem-lines") || isPortError(error, "unsupported-baud");
}

/** "off rate" is an echo at another rate, which could be a loader on a slow clock. */
async function outcomeOf(
  transport: Transport,
  profile: Profile,
  baud: number,
): Promise<"loader" | "off rate" | "nothing"> {
  const link = new Link(new Channel(transport), () => {});
  try {
    await link.channel.setBaud(baud);
    if (usesModemLines(profile)) await transport.setLines({ ...ASSERTED, ...profile.idle });
    await runSteps(profile.entry, transport, profile.timings, {});
    await synchronise(link, baud);
    await new Loader(link).versions(ATTEMPTS_AT_A_RECORD);
    return "loader";
  } catch (error) {
    if (!(error instanceof LinkError || isBeyondThePort(error))) throw error;
    return error instanceof WrongRateError && error.betterBaud !== undefined ? "off rate" : "nothing";
  }
}

/** Tries the other ways into the loader, once each. If none works, the modem lines are put back. */
export async function findWayIn(
  transport: Transport,
  options: Options,
  profiles: readonly Profile[],
  wasSilent: boolean,
): Promise<Alternative | undefined> {
  const alternatives = alternativesTo(options.profile, profiles);
  const baud = await connectBaudOn(transport, options);
  let found: Alternative | undefined;
  try {
    for (const [done, alternative] of alternatives.entries()) {
      if (options.signal?.aborted) throw new InterruptedError();
      options.onEvent?.({ kind: "progress", stage: "connect", done, total: alternatives.length });
      const outcome = await outcomeOf(transport, alternative.profile, baud);
      if (outcome === "loader" || (outcome === "off rate" && wasSilent)) found = alternative;
      if (found) break;
    }
    return found;
  } finally {
    if (!found && alternatives.some(({ profile }) => usesModemLines(profile))) {
      await transport.setLines({ ...ASSERTED, ...options.profile.idle }).catch((error: unknown) => {
        if (!isBeyondThePort(error)) throw error;
      });
    }
  }
}
