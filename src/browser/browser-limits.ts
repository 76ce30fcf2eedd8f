import { GuardError } from "../errors.js";
import type { SessionOptions } from "../flash/open-session.js";
import { connectBaudOf } from "../isp/entry/connect-rate.js";
import { NO_ENTRY, type Profile, usesModemLines, usesProgrammer } from "../isp/entry/profile.js";

// Web Serial changes the rate by closing and opening the port, and that drops DTR and RTS.

function obstacleTo(profile: Profile): string | undefined {
  const steps = [...profile.entry, ...(profile.restart ?? []), ...profile.exit].map((step) => step.do);
  if (steps.includes("command")) return "it runs a program";
  if (steps.includes("pulse")) return "a browser cannot pulse a modem line within microseconds";
  if (usesProgrammer(profile) && !profile.bridge) {
    return "it changes the rate, and a browser resets the Arduino whenever it does that";
  }
  if (usesModemLines(profile) && (steps.includes("send") || steps.includes("text"))) {
    return "its entry changes the rate, and a browser drops DTR and RTS whenever it does that";
  }
  return undefined;
}

/** The refusal of a profile that cannot work through Web Serial; undefined for one that can. */
export function browserRefusal(profile: Profile): GuardError | undefined {
  const obstacle = obstacleTo(profile);
  if (obstacle === undefined) return undefined;
  return new GuardError(
    "needs-local-process",
    `Profile ${profile.name} cannot work from a browser alone: ${obstacle}. The port was not touched.`,
    `run \`lpc9isp ui --profile ${profile.name}\`, which gives a page that works with every profile.`,
  );
}

/** The options as Web Serial can meet them: a board that depends on DTR or RTS stays at the connect rate. */
export function withinBrowserLimits<
  Options extends Pick<SessionOptions, "profile" | "baud" | "connectBaud" | "clockHz">,
>(options: Options): Options {
  const { profile = NO_ENTRY, baud, connectBaud, clockHz } = options;
  const refusal = browserRefusal(profile);
  if (refusal) throw refusal;
  if (!usesModemLines(profile)) return options;
  const fixed = connectBaudOf({ profile, connectBaud, clockHz });
  if (typeof baud !== "number" || baud === fixed) return { ...options, baud: fixed, connectsAtOneRate: true };
  throw new GuardError(
    "needs-local-process",
    `From a browser, profile ${profile.name} must stay at ${fixed} baud, since a change of rate drops DTR and RTS. The port was not touched.`,
    "leave the rate empty, or run `lpc9isp ui`.",
  );
}
