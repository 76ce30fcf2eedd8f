import type { Config, ConfigByte } from "../../device/config.js";
import { type Device, pagesOf } from "../../device/device.js";
import type { Image } from "../../image/image.js";
import type { Range } from "../../range.js";

/** What planning needs to know about the chip. */
export interface ChipFacts {
  readonly device: Device;
  readonly config: Config;
  readonly bootRom: number;
  /** The loader's version, if the chip is reached through it. */
  readonly loader?: number;
  readonly viaBridge: boolean;
}

/** What a chip would start. It is "unproved" if it may be what an interrupted run left. */
export type Application = "whole" | "unproved" | "none";

export type SectorStep = { readonly sector: number } & (
  | { readonly kind: "erase-sector" }
  | { readonly kind: "erase-page"; readonly address: number }
  /** `pages` is left out when the whole sector was erased. */
  | { readonly kind: "check-erased"; readonly pages?: readonly number[] }
  /** Skipped if the page turns out blank, which is known once an erase has shown what blank is. */
  | { readonly kind: "program"; readonly address: number }
  | { readonly kind: "check-sector" }
);

export type ConfigStep =
  | { readonly kind: "clear-protection"; readonly value: number }
  | { readonly kind: "write-config" | "check-config"; readonly byte: ConfigByte; readonly value: number };

export type Step = SectorStep | ConfigStep;

/** The way back that a chip ends up with. */
export interface WayBackPlan {
  readonly range: Range;
  /** The routine and the reset vector, where the flash adds them to the files. */
  readonly added: Image;
}

/** Plain data: what will be done, in order. */
export interface Plan {
  readonly device: Device;
  readonly image: Image;
  readonly steps: readonly Step[];
  /** The configuration once it is done. */
  readonly config: Config;
  /** The bytes that a flash leaves as the chip has them, on request. */
  readonly kept?: readonly Range[];
  /** Kept bytes in pages that get erased: they have to be saved, and written back. */
  readonly carried: readonly Range[];
  /** Kept bytes that get erased unread, since their sector has the CRC of blank flash. */
  readonly presumedBlank?: readonly Range[];
  /** Read-protected sectors that get written without proof. */
  readonly unverified: readonly number[];
  /** False if a flash leaves no code at address 0. */
  readonly hasStart?: boolean;
  /** What the chip would start after a flash. */
  readonly application?: Application;
  /** What the chip loses only because it shares an erase with a file that is no application. */
  readonly displaced?: readonly Range[];
  readonly wayBack?: WayBackPlan;
  readonly notices: readonly string[];
}

/**
 * Splits a plan where its flash is proved. Until the second part, the status bit is still set and no new security bit
 * hides anything. `before` is the chip's configuration at the start.
 */
export function splitAtConfig(plan: Plan, before: Config): [Plan, Plan] {
  const at = plan.steps.findLastIndex((step) => "sector" in step || step.kind === "check-config") + 1;
  const steps = plan.steps.slice(0, at);
  const written = steps.flatMap((step) =>
    "value" in step ? [["byte" in step ? step.byte : "bootstat", step.value]] : [],
  );
  const config = { ...before, ...Object.fromEntries(written) };
  return [
    { ...plan, steps, config },
    { ...plan, steps: plan.steps.slice(at), carried: [], unverified: [] },
  ];
}

/** The pages that a plan erases, ascending. */
export function erasedPages({ steps, device }: Plan): number[] {
  return steps.flatMap((step) => {
    if (step.kind === "erase-page") return [step.address];
    return step.kind === "check-erased" && !step.pages ? pagesOf(device, step.sector) : [];
  });
}
