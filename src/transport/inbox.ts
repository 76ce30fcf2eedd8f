import { PortError } from "../errors.js";
import type { Clock } from "./clock.js";

const CAPACITY = 0x10000;
const NOTHING = new Uint8Array();

export function portLost(name: string, cause?: string): PortError {
  const message = `${name} is gone${cause ? ` (${cause})` : ""}.`;
  return new PortError("port-lost", message, "check the USB cable, then run the same command again.");
}

export function portClosed(name: string): PortError {
  return new PortError("port-closed", `${name} is closed.`);
}

/** Received bytes waiting to be read. Beyond its capacity the oldest go, so endless junk cannot fill memory. */
export class Inbox {
  private chunks: Uint8Array[] = [];
  /** The count of bytes that wait. */
  size = 0;
  private failure: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  /** The bytes become the reader's, so the caller must not use them again. */
  push(bytes: Uint8Array): void {
    this.chunks.push(bytes);
    this.size += bytes.length;
    while (this.size > CAPACITY) this.size -= this.chunks.shift()?.length ?? 0;
    this.wake?.();
  }

  /** Makes this and every later read fail. The first failure stands. */
  fail(error: Error): void {
    this.failure ??= error;
    this.wake?.();
  }

  check(): void {
    if (this.failure) throw this.failure;
  }

  /** Waits for a byte or a failure, and gives undefined if there is no need to. */
  wait(timeout: number): Promise<void> | undefined {
    if (this.size > 0 || this.failure || timeout <= 0) return undefined;
    return new Promise<void>((resolve) => {
      const cancel = this.clock.after(timeout, () => this.wake?.());
      this.wake = (): void => {
        cancel();
        this.wake = undefined;
        resolve();
      };
    });
  }

  async take(timeout: number): Promise<Uint8Array> {
    const waiting = this.wait(timeout);
    if (waiting) await waiting;
    this.check();
    const bytes = this.chunks.length > 1 ? this.joined() : (this.chunks[0] ?? NOTHING);
    this.chunks = [];
    this.size = 0;
    return bytes;
  }

  private joined(): Uint8Array {
    const bytes = new Uint8Array(this.size);
    this.chunks.reduce((offset, chunk) => {
      bytes.set(chunk, offset);
      return offset + chunk.length;
    }, 0);
    return bytes;
  }
}
