import { type Allowance, NotAllowedError } from "../../flash/allow.js";
import { SavedBytesPendingError, type SavedChoice } from "../../flash/keep.js";
import type { FlashOptions } from "../../flash/update.js";
import type { Question } from "./messages.js";
import type { Audience } from "./task-run.js";

function riskQuestion({ allowance, risk }: NotAllowedError): Question {
  return {
    title: "Accept this risk?",
    text: risk,
    choices: [{ value: allowance, label: `Allow ${allowance}`, isRisky: true }],
  };
}

function savedBytesQuestion({ message, candidates }: SavedBytesPendingError): Question {
  const restoring = candidates.map(({ id, savedAt }) =>
    candidates.length === 1
      ? { value: "restore", label: "Restore them" }
      : { value: id, label: `Restore those of ${savedAt}` },
  );
  const others = [
    { value: "other-chip", label: "This is another chip", isRisky: true },
    { value: "discard", label: "Discard them", isRisky: true },
  ];
  return { title: "Is this the chip whose update was interrupted?", text: message, choices: [...others, ...restoring] };
}

function savedChoiceOf(answer: string): SavedChoice {
  return answer === "restore" || answer === "other-chip" || answer === "discard" ? answer : { id: answer };
}

/** The page takes no answer as an option, so its hint cannot ask for one. */
function declined(error: unknown): unknown {
  if (error instanceof NotAllowedError) error.hint = error.instead && `${error.instead}.`;
  if (error instanceof SavedBytesPendingError) error.hint = undefined;
  return error;
}

/** What the user has agreed to during one task. A page cannot give any of it in advance. */
export class Consent {
  private readonly allow: Allowance[] = [];
  private saved: SavedChoice | undefined;

  constructor(private readonly audience: Audience) {}

  /** Runs a guarded action. Each time that a guard stops it for want of an answer, it asks that one question. */
  async to<Result>(action: (given: Pick<FlashOptions, "allow" | "saved">) => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await action({ allow: this.allow, saved: this.saved });
      } catch (error) {
        if (!(await this.obtainFor(error))) throw declined(error);
      }
    }
  }

  private async obtainFor(error: unknown): Promise<boolean> {
    const { audience } = this;
    if (error instanceof NotAllowedError && (await audience.ask(riskQuestion(error)))) {
      this.allow.push(error.allowance);
      audience.addArguments("--allow", error.allowance);
      return true;
    }
    const answer = error instanceof SavedBytesPendingError && (await audience.ask(savedBytesQuestion(error)));
    if (!answer) return false;
    this.saved = savedChoiceOf(answer);
    audience.addArguments("--saved", answer);
    return true;
  }
}
