import type { ExamineOptions } from "../../diagnosis/examine.js";
import { InterruptedError } from "../../errors.js";
import { openSession, type SessionOptions } from "../../flash/open-session.js";
import type { Session } from "../../flash/session.js";
import { LEFT_STOPPED } from "../../flash/wording.js";
import { connectBaudOf } from "../../isp/entry/connect-rate.js";
import type { Profile } from "../../isp/entry/profile.js";
import type { IspEvent } from "../../isp/events.js";
import type { LinkOptions } from "../../options/link-options.js";
import type { Transport } from "../../transport/transport.js";
import type { Catalogue, Outcome, Question, TaskOptions } from "./messages.js";
import { linkIn } from "./task-values.js";

export interface PortRequest {
  readonly port: string;
  readonly profile: Profile;
  readonly baud: number;
  readonly forApplication: boolean;
  readonly onEvent: (event: IspEvent) => void;
}

/** What differs between a Worker and `lpc9isp ui`. */
export interface TaskHost extends Catalogue {
  /** Narrows the options to what a port can do, or refuses them, before the port is touched. */
  adjust?(port: string, link: LinkOptions): LinkOptions;
  open(request: PortRequest): Promise<Transport>;
  /** May name a cause of a failure that only this computer can see. */
  explain?(port: string, error: unknown): unknown;
  examineOptions?(transport: Transport): Promise<ExamineOptions>;
  sessionOptions(transport: Transport): Pick<SessionOptions, "devices" | "keepStore" | "host">;
}

/** How a running task reaches the person at the page. */
export interface Audience {
  readonly signal: AbortSignal;
  readonly report: (event: IspEvent) => void;
  /** Gives the value of the choice, or undefined for a refusal. */
  ask(question: Question): Promise<string | undefined>;
  addArguments(...args: string[]): void;
  /** Has the page's fields take on these values. */
  adopt(options: Partial<TaskOptions>): void;
  /** Takes back the notices of a plan that is not going to run. */
  withdraw(notices: readonly string[]): void;
  /** Runs the serial console until it is closed. `outcome` is what the task has achieved by then. */
  listen(transport: Transport, start?: { outcome: Outcome; early?: Uint8Array }): Promise<void>;
}

/** One task's way to its port and its chip. */
export class TaskRun {
  readonly link: LinkOptions;

  constructor(
    readonly options: TaskOptions,
    readonly host: TaskHost,
    readonly audience: Audience,
  ) {
    const { link, notices } = linkIn(options, host);
    for (const text of notices) audience.report({ kind: "notice", text });
    this.link = host.adjust?.(options.port, link) ?? link;
  }

  /** With `appBaud`, the port is opened for the application rather than the loader. */
  async withPort<Result>(action: (transport: Transport) => Promise<Result>, appBaud?: number): Promise<Result> {
    const transport = await this.host.open({
      port: this.options.port,
      profile: this.link.profile,
      baud: appBaud ?? connectBaudOf(this.link),
      forApplication: appBaud !== undefined,
      onEvent: this.audience.report,
    });
    try {
      return await action(transport);
    } catch (error) {
      throw this.host.explain?.(transport.name, error) ?? error;
    } finally {
      await transport.close();
    }
  }

  sessionOptions(transport: Transport): SessionOptions & LinkOptions {
    const { signal, report } = this.audience;
    const fromHost = this.host.sessionOptions(transport);
    const prompt = (text: string): Promise<void> =>
      this.confirm({ title: "The board needs you", text: `${text}.`, choices: [{ value: "done", label: "Done" }] });
    return { ...fromHost, ...this.link, signal, onEvent: report, host: { ...fromHost.host, prompt } };
  }

  /** However it ends, the loader is left where the next task finds it. */
  async inSession<Result>(transport: Transport, action: (session: Session) => Promise<Result>): Promise<Result> {
    const session = await openSession(transport, this.sessionOptions(transport));
    try {
      return await action(session);
    } finally {
      if (session.holdsApplicationUp) this.audience.report({ kind: "notice", text: LEFT_STOPPED });
      await session.release();
    }
  }

  withChip<Result>(action: (session: Session) => Promise<Result>): Promise<Result> {
    return this.withPort((transport) => this.inSession(transport, action));
  }

  async confirm(question: Question): Promise<void> {
    if ((await this.audience.ask(question)) === undefined) throw new InterruptedError();
  }
}
