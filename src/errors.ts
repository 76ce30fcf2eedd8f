import { capitalised } from "./text.js";

/** Every failure that is not a bug. `code` is stable, `hint` is the user's next move. */
export abstract class IspError extends Error {
  abstract readonly exitCode: number;

  constructor(
    readonly code: string,
    message: string,
    public hint?: string,
  ) {
    super(message);
    this.name = new.target.name;
  }
}

/** Malformed arguments, or a file that cannot be read or written. */
export class InputError extends IspError {
  readonly exitCode = 2;
}

/** The serial port is missing, forbidden, busy or gone. */
export class PortError extends IspError {
  readonly exitCode = 3;
}

/** The chip does not answer, or the link was lost. */
export class LinkError extends IspError {
  readonly exitCode = 4;
  /** @internal What to look at, where the hint goes on to recommend `doctor`, which has its own last word. */
  checks: string | undefined;
}

/** Refused before anything was written. */
export class GuardError extends IspError {
  readonly exitCode = 5;
  /** @internal The message without its closing word on what was written. */
  readonly reason: string | undefined;

  constructor(code: string, message: string | { readonly reason: string }, hint?: string) {
    super(code, typeof message === "string" ? message : `${message.reason} Nothing was written.`, hint);
    this.reason = typeof message === "string" ? undefined : message.reason;
  }
}

/** The chip refused, or what it holds is wrong or cannot be proved. */
export class ChipError extends IspError {
  readonly exitCode = 6;
}

export class InterruptedError extends IspError {
  readonly exitCode = 130;

  constructor(hint?: string) {
    super("interrupted", "Interrupted.", hint);
  }
}

/** Adds to an error's hint. Like a hint, `advice` starts in lower case. */
export function withAdvice<Failure extends IspError>(error: Failure, advice: string): Failure {
  error.hint = error.hint ? `${error.hint} ${capitalised(advice)}` : advice;
  return error;
}

export function isPortError(error: unknown, code: string): error is PortError {
  return error instanceof PortError && error.code === code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
