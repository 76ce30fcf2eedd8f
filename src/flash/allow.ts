import { GuardError } from "../errors.js";

/** Each risky step has its own word. There is no blanket one. */
export const ALLOWANCES = [
  "clock-change",
  "boot-vector",
  "permanent-lock",
  "loader-erase",
  "no-fallback",
  "unverified",
  "other-processor",
  "spare-chip",
  "watchdog",
  "unread-identity",
] as const;
export type Allowance = (typeof ALLOWANCES)[number];

export class NotAllowedError extends GuardError {
  constructor(
    readonly allowance: Allowance,
    readonly risk: string,
    advice = "",
    /** @internal The safe thing to do, for a front end that asks for the allowance itself. */
    readonly instead?: string,
  ) {
    super(`needs-allow-${allowance}`, { reason: risk }, `${advice}if you mean it, add --allow ${allowance}.`);
  }
}

export function demand(allow: readonly Allowance[] | undefined, word: Allowance, risk: string, instead?: string): void {
  if (!allow?.includes(word)) throw new NotAllowedError(word, risk, instead && `${instead}; or, `, instead);
}

export function refusal(code: string, reason: string, hint?: string): GuardError {
  return new GuardError(code, { reason }, hint);
}
