import { IspError, isPortError, LinkError } from "../errors.js";
import { switchChipOff } from "../programmer/control.js";
import { bytesOf } from "../text.js";
import type { Transport } from "../transport/transport.js";
import type { Loader, Versions } from "./commands/loader.js";
import { Speed } from "./commands/speed.js";
import { type Greeting, type HandshakeOptions, handshake } from "./entry/handshake.js";
import { type Profile, usesProgrammer } from "./entry/profile.js";
import { runSteps } from "./entry/steps.js";
import { DEFAULT_RC_BAUD } from "./rates.js";

/** A loader that is listening, and the ways of leaving it. */
export class Connection {
  readonly loader: Loader;
  readonly versions: Versions;
  readonly profile: Profile;
  readonly speed: Speed;
  readonly wasFresh: boolean;
  readonly entryFault: Greeting["entryFault"];
  earlyOutput: Uint8Array = new Uint8Array();
  /** False once the chip has been reset or released. */
  isInLoader = true;

  private constructor(
    readonly transport: Transport,
    greeting: Greeting,
    private readonly options: HandshakeOptions,
  ) {
    this.loader = greeting.loader;
    this.versions = greeting.versions;
    this.wasFresh = greeting.wasFresh;
    this.entryFault = greeting.entryFault;
    this.profile = options.profile;
    this.speed = new Speed(greeting.loader, greeting.versions, greeting.connectBaud, options.report);
  }

  static async open(transport: Transport, options: HandshakeOptions): Promise<Connection> {
    return new Connection(transport, await handshake(transport, options), options);
  }

  checkIsInLoader(): void {
    if (!this.isInLoader) throw new LinkError("session-over", "The chip has been reset or released; connect again.");
  }

  /** With `appBaud`, the port is left at that rate in time for the application's first words. */
  async reset(appBaud?: number): Promise<void> {
    this.checkIsInLoader();
    // The work is done and proved, so an interruption now should not keep the chip from starting.
    this.loader.link.signal = undefined;
    if (appBaud !== undefined && appBaud <= DEFAULT_RC_BAUD) await this.speed.leaveAt(appBaud);
    const early = await this.loader.reset(appBaud).catch((error: unknown) => {
      // The rate changes only once the reset is on its way.
      if (!isPortError(error, "unsupported-baud")) throw error;
      this.options.report({ kind: "notice", text: `${error.message} It stays at ${this.transport.baud} baud.` });
      return "";
    });
    this.earlyOutput = bytesOf(early);
    this.isInLoader = false;
    await runSteps(this.profile.exit, this.transport, this.profile.timings, this.options.host);
  }

  /** Tidying up is best effort: the next command can also find a loader at a raised rate. */
  async release(): Promise<void> {
    const { link } = this.loader;
    const needsRestoring = this.isInLoader && !link.isLost;
    this.isInLoader = false;
    link.signal = undefined;
    try {
      if (needsRestoring) await this.speed.leaveAt();
      if (needsRestoring && this.loader.isBridge && usesProgrammer(this.profile)) {
        const text = await switchChipOff(this.transport);
        if (text) this.options.report({ kind: "notice", text });
      }
      if (this.profile.idle) await this.transport.setLines(this.profile.idle);
    } catch (error) {
      if (!(error instanceof IspError)) throw error;
    }
  }
}
