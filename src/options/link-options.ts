import * as v from "valibot";
import type { SessionOptions } from "../flash/open-session.js";
import { connectBaudOf } from "../isp/entry/connect-rate.js";
import {
  MODEM_LINES,
  NO_ENTRY,
  overrideProfile,
  type Profile,
  type ProfileOverrides,
  parseInverted,
  usesModemLines,
} from "../isp/entry/profile.js";
import { parseBaud, parseFrequency, parseTimings } from "../numbers.js";
import { unescapeText } from "../text.js";
import { wholeNumber } from "../validate.js";
import { type Given, JOB_BAUD, JOB_TEXT, type Loaders, type OptionTable, readOptions } from "./option.js";
import { settleUnused, type Unused } from "./unused.js";

/** How to reach a chip, as the user chose it. */
export type LinkOptions = Omit<SessionOptions, "devices" | "host" | "keepStore" | "onEvent" | "signal"> & {
  readonly profile: Profile;
};

const sendsText = ({ entry }: Profile): boolean => entry.some((step) => step.do === "text");

const SESSION_OPTIONS = {
  profile: {
    kind: "value",
    help: "How the board gets into its loader: a name from `profiles`, or a file",
    read: (text, what, loaders) => ({ profile: loaders.profile(text, what) }),
    job: JOB_TEXT,
    mayBeFile: true,
    alsoFor: "monitor",
    field: {
      label: "Profile: how the board gets into its loader",
      standsApart: true,
      isLinked: true,
    },
  },
  "way-back": {
    kind: "switch",
    help: "For three wires: a flash adds a routine that lets lpc9isp in at the next reset, and every command uses it",
    sets: { wayBack: true },
    job: v.boolean(),
    field: { label: "Way back: flash again with three wires", standsApart: true, isLinked: true },
  },
  device: {
    kind: "value",
    help: "The part that the chip must be: a name, or a device file",
    alias: "d",
    read: (text, what, loaders) => ({ device: loaders.device(text, what) }),
    job: JOB_TEXT,
    mayBeFile: true,
    field: {
      label: "Part",
      choices: (devices) => [
        ["", "Any known part"],
        ...Object.entries(devices).map(([value, { name }]) => [value, name] as const),
      ],
      isLinked: true,
    },
  },
  clock: {
    kind: "value",
    help: "The board's crystal or external clock, such as 11.0592MHz",
    read: (text, what) => ({ clockHz: parseFrequency(text, what) }),
    job: v.union([JOB_TEXT, v.number()]),
    field: { label: "Crystal", example: "such as 12MHz", isLinked: true },
  },
  baud: {
    kind: "value",
    help: "The working rate (default: 115200, or the fastest below it that the chip can do)",
    alias: "b",
    read: (text, what) => ({ baud: parseBaud(text, what) }),
    job: JOB_BAUD,
    field: { label: "Working rate", example: "automatic" },
  },
  "max-baud": {
    kind: "value",
    help: "Use the fastest rate that holds, up to this one, in place of 115200",
    read: (text, what) => ({ maxBaud: parseBaud(text, what) }),
    job: JOB_BAUD,
    field: { label: "Highest rate", example: "115200" },
  },
  "connect-baud": {
    kind: "value",
    help: "The rate for auto-baud (default: 7200)",
    read: (text, what) => ({ connectBaud: parseBaud(text, what) }),
    job: JOB_BAUD,
    field: { label: "Connect rate", example: (profile) => String(connectBaudOf({ profile })) },
  },
  careful: {
    kind: "switch",
    help: "Send one record at a time, with no padding between them",
    sets: { careful: true },
    job: v.boolean(),
    field: { label: "One record at a time" },
  },
} as const satisfies OptionTable<LinkOptions, Loaders>;

/** These change the chosen profile, so the page clears them when another is chosen. */
export const PROFILE_OPTIONS = {
  timing: {
    kind: "list",
    help: "Override a timing of the profile, in ms: t1=200",
    read: (texts) => ({ timings: parseTimings(texts) }),
    job: v.record(JOB_TEXT, wholeNumber(0, 60_000)),
    field: {
      label: "Timings, ms",
      example: ({ timings }) =>
        Object.entries(timings)
          .map(([name, ms]) => `${name}=${ms}`)
          .join(" "),
      suits: ({ timings }) => Object.keys(timings).length > 0,
    },
  },
  invert: {
    kind: "list",
    help: "For an adapter wired the other way: invert dtr, rts or dtr,rts",
    read: (texts) => ({ invert: parseInverted(texts) }),
    job: v.array(v.picklist(MODEM_LINES)),
    alsoFor: "monitor",
    field: { label: "Invert", example: "such as dtr,rts", suits: usesModemLines },
  },
  "swap-dtr-rts": {
    kind: "switch",
    help: "Let DTR do what the profile gives to RTS, and RTS what it gives to DTR",
    sets: { swapDtrRts: true },
    job: v.boolean(),
    alsoFor: "monitor",
    field: { label: "Swap DTR and RTS", suits: usesModemLines },
  },
  "entry-text": {
    kind: "value",
    help: "What the text profile sends; \\r, \\n and \\xNN work",
    read: (text) => ({ text: unescapeText(text) }),
    job: JOB_TEXT,
    field: { label: "Text", example: "\\rISP\\r", suits: sendsText },
  },
  "entry-baud": {
    kind: "value",
    help: "The rate at which it sends that",
    read: (text, what) => ({ textBaud: parseBaud(text, what) }),
    job: JOB_BAUD,
    field: { label: "Its rate", example: "115200", suits: sendsText },
  },
} as const satisfies OptionTable<ProfileOverrides>;

/** What every command that connects takes, and jobs and the page too. */
export const LINK_OPTIONS = { ...SESSION_OPTIONS, ...PROFILE_OPTIONS };

function unusedIn(link: LinkOptions, { typed }: Given): Unused[] {
  const { baud, maxBaud, clockHz, profile } = link;
  const unused: Unused[] = [];
  if (profile.bridge && clockHz !== undefined && !link.wayBack) {
    unused.push({ name: "clock", because: "the bridge has one rate, whatever the chip's clock", harm: "none" });
  }
  if (maxBaud === undefined) return unused;
  const connectBaud = connectBaudOf(link);
  if (typeof baud === "number") {
    const isOverruled = typed.has("baud") && !typed.has("max-baud");
    const harm = baud <= maxBaud || isOverruled ? "none" : "wrong";
    unused.push({ name: "max-baud", because: `--baud fixes the rate at ${baud}`, harm, hint: "give one of the two." });
  } else if (maxBaud < connectBaud) {
    const hint = "give a lower --connect-baud too.";
    unused.push({ name: "max-baud", because: `it is below the connect rate, ${connectBaud}`, harm: "wrong", hint });
  }
  return unused;
}

/** Reads and checks them all, before a port opens. `notices` name those that have no effect. */
export function readLinkOptions(given: Given, loaders: Loaders): { link: LinkOptions; notices: string[] } {
  const { profile = NO_ENTRY, ...values } = readOptions<LinkOptions, Loaders>(SESSION_OPTIONS, given, loaders);
  const overrides = readOptions<ProfileOverrides, undefined>(PROFILE_OPTIONS, given, undefined);
  // A limit that is typed counts before a higher rate from a job or the environment.
  const isLimited =
    given.typed.has("max-baud") && !given.typed.has("baud") && Number(values.baud) > Number(values.maxBaud);
  const link = { ...values, ...(isLimited && { baud: undefined }), profile: overrideProfile(profile, overrides) };
  return { link, notices: settleUnused(unusedIn(link, given), given) };
}
