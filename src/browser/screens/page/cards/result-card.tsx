import { Fragment, type VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { WAITING_ADVICE } from "../../../../flash/leftovers.js";
import { STAGE_WORDS } from "../../../../flash/wording.js";
import { commandLineOf, quoted } from "../../../../options/shell.js";
import type { Failure, Outcome, TaskState } from "../../../tasks/messages.js";
import { Button } from "../controls.js";
import { saveFile } from "../files.js";
import type { Work } from "../hooks/use-work.js";
import { adviceIn, ManualLink, Prose } from "../prose.js";
import { INSTALL_LINK } from "../setup.js";
import { askForFiles } from "./file-picker.js";

const SHELL = navigator.userAgent.includes("Windows") ? "powershell" : "posix";
const HEADINGS = {
  idle: "Result",
  busy: "Working",
  waiting: "The board needs you",
  good: "Done",
  bad: "Failed",
  stopped: "Stopped",
  outdated: "Out of date",
};
type Mood = keyof typeof HEADINGS;
/** Failures that come of a question that was not agreed to. */
const DECLINED = /^(needs-allow|would-|saved-bytes-pending)/;
const LOST: Failure = {
  code: "process-lost",
  message: "This page has lost `lpc9isp ui`, so it cannot tell what state the chip is in.",
  hint: "start it again, and open the new address that it prints.",
};

function CommandLine({ args }: { args: readonly string[] }): VNode {
  const line = commandLineOf(args, SHELL);
  const [copied, setCopied] = useState<string>();
  const code = useRef<HTMLElement>(null);
  const select = (): void => (code.current ? getSelection()?.selectAllChildren(code.current) : undefined);
  const copy = async (): Promise<void> => setCopied(await navigator.clipboard.writeText(line).then(() => line));
  return (
    <div class="command">
      <span class="faint">The same on the command line</span>
      <code ref={code}>
        lpc9isp
        {args.map((argument, index) => (
          <Fragment key={index}>
            {" "}
            <span>{quoted(argument, SHELL)}</span>
          </Fragment>
        ))}
      </code>
      <Button onClick={() => copy().catch(select)}>{copied === line ? "Copied" : "Copy"}</Button>
    </div>
  );
}

function Table({ headings, rows }: NonNullable<Outcome["table"]>): VNode {
  return (
    <table class="findings">
      <thead>
        <tr>
          {headings.map((heading) => (
            <th key={heading} scope="col">
              {heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row, index) => (
          <tr key={index} data-verdict={row[0]}>
            {row.map((cell, column) => (
              <td key={column}>
                <Prose>{cell}</Prose>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function moodOf({ runner, isOutdated }: Work, task: TaskState | undefined, failure: Failure | undefined): Mood {
  if (runner.isBusy) return task?.request ? "waiting" : "busy";
  if (failure)
    return DECLINED.test(failure.code) || /^(interrupted|file-changed)$/.test(failure.code) ? "stopped" : "bad";
  if (isOutdated) return "outdated";
  return task?.outcome ? "good" : "idle";
}

function statusOf({ runner, chosen, port, isOutdated }: Work, task: TaskState | undefined): string {
  if (task?.command === "monitor")
    return task.listening ?? (runner.isBusy ? "Opening the port…" : "The console is closed.");
  if (runner.isBusy) {
    if (task?.question) return "Waiting for your answer.";
    return task?.request ?? `${STAGE_WORDS[task?.progress?.stage ?? "connect"]}…`;
  }
  if (isOutdated) {
    const names = chosen.files.map(({ name }) => name).join(" + ");
    return `${names} has changed since the last ${task?.command === "flash" ? "flash" : "comparison"}.`;
  }
  if (task?.outcome?.text) return task.outcome.text;
  const lacking = INSTALL_LINK ? [] : [...(port ? [] : ["a port"]), ...(chosen.source ? [] : ["a file"])];
  return lacking.length > 0 ? `Choose ${lacking.join(" and ")} to begin.` : "No result yet.";
}

/** The one thing that most likely helps. */
function nextStep(
  work: Work,
  task: TaskState | undefined,
  failure: Failure | undefined,
): [string, () => void] | undefined {
  const file = task?.outcome?.file;
  if (file) return [`Download ${file.name}`, () => saveFile(file)];
  if (INSTALL_LINK) return failure?.isAboutContact ? ["Use another port", work.findPorts] : undefined;
  if (work.chosen.failure?.code === "file-changed" && (work.isOutdated || failure?.code === "file-changed"))
    return ["Choose it again", askForFiles];
  if (failure && DECLINED.test(failure.code) && work.retry) return ["Ask me again", work.retry];
  if (failure?.isAboutContact && task?.command !== "doctor")
    return ["Run doctor to find the cause", () => work.run("doctor")];
  return undefined;
}

export function ResultCard({ work }: { work: Work }): VNode {
  const { runner, chosen, args, form } = work;
  const problem = runner.isLost ? LOST : runner.isBusy ? undefined : work.problem;
  const task = problem ? undefined : work.task;
  const { outcome, progress } = task ?? {};
  const failure = problem ?? outcome?.failure;
  const mood = moodOf(work, task, failure);
  const notices = task?.notices ?? (problem ? [] : (chosen.firmware?.notices ?? []));
  const advice = adviceIn(failure?.hint);
  const step = nextStep(work, task, failure);
  const card = useRef<HTMLElement>(null);
  useEffect(() => {
    // On a small screen the button that was pressed can be far from here, and the tab may be behind an editor.
    if (mood !== "idle") card.current?.scrollIntoView({ block: "nearest" });
    document.title = mood === "idle" ? "lpc9isp" : `${HEADINGS[mood]} - lpc9isp`;
  }, [mood, failure?.message]);
  return (
    <section ref={card} class={`card result ${mood}`} aria-label="Result">
      <h2>
        {HEADINGS[mood]}
        {outcome?.chip?.info.emulated && <span class="tag">Emulated: no real chip was touched</span>}
      </h2>
      <div role="status">
        <p>
          <Prose>{failure?.message ?? statusOf(work, task)}</Prose>
        </p>
        {advice && (
          <p>
            <Prose>{advice}</Prose>
          </p>
        )}
      </div>
      {runner.isBusy && (
        <div class="row working">
          {progress?.total ? (
            <progress aria-label="Progress" max={progress.total} value={progress.done} />
          ) : (
            <progress aria-label="Progress" />
          )}
          <Button onClick={() => runner.send({ do: "stop" })}>Stop</Button>
        </div>
      )}
      {(step || (mood === "bad" && task)) && (
        <div class="actions">
          {step && (
            <Button kind="primary" onClick={step[1]}>
              {step[0]}
            </Button>
          )}
          {mood === "bad" && task && <ManualLink page="troubleshooting">Troubleshooting</ManualLink>}
        </div>
      )}
      {outcome?.table && <Table {...outcome.table} />}
      {notices
        .filter((notice) => notice !== WAITING_ADVICE)
        .map((notice) => (
          <p key={notice} class="faint">
            <b>Note:</b> <Prose>{notice}</Prose>
          </p>
        ))}
      {form.watch && chosen.source?.kind === "live" && !runner.isBusy && !runner.isLost && (
        <p class="faint">
          <b>Watch:</b> {work.isWatching ? "the next build will be flashed." : "it begins when you press Flash."}
        </p>
      )}
      {!INSTALL_LINK && <CommandLine args={args} />}
    </section>
  );
}
