import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { AnyTable } from "../../../options/option.js";
import { capitalised } from "../../../text.js";
import { MANUAL_PAGES } from "../../manual-pages.js";
import { SHARED_OPTIONS } from "../../tasks/messages.js";
import { BLANK_PROFILE_OPTIONS, type Form, listOf } from "./form-options.js";
import type { Work } from "./hooks/use-work.js";
import { type Part, partsOf } from "./page-words.js";
import { hasLocalProcess } from "./setup.js";

/** What the fields and buttons in a text act on. Without it they are plain words. */
export const Workbench = createContext<Work | undefined>(undefined);

export function ManualLink(props: { page: string; heading?: string; children: ComponentChildren }): VNode {
  const { page, heading, children } = props;
  return (
    <a href={`manual.html#${page}${heading ? `-${heading}` : ""}`} target="_blank" rel="noopener">
      {children}
    </a>
  );
}

/** Brings a field out from behind its tab and its fold, and draws the eye to it. */
export function pointTo(name: string): void {
  // A patch is a choice in the menu of what to erase.
  const field = document.querySelector(`[data-option="${name === "patch" ? "erase" : name}"]`);
  const panel = field?.closest("[role=tabpanel]");
  document.getElementById(panel?.getAttribute("aria-labelledby") ?? "")?.click();
  field?.closest("details")?.setAttribute("open", "");
  requestAnimationFrame(() => {
    field?.querySelector<HTMLElement>("input, select")?.focus();
    field?.scrollIntoView({ block: "center" });
    field?.animate({ backgroundColor: ["#f5c542", "transparent"] }, 2000);
  });
}

function withValue(form: Form, name: string, value: string): Partial<Form> {
  if (name === "profile") return { ...BLANK_PROFILE_OPTIONS, profile: value === "none" ? "" : value };
  if (name === "erase") return { erase: value === "used" ? "" : value, patch: false };
  if ((SHARED_OPTIONS as AnyTable)[name]?.kind !== "list") return { [name]: value };
  const others = listOf(String(form[name as keyof Form])).filter((each) => each.split("=")[0] !== value.split("=")[0]);
  return { [name]: [...others, value].join(" ") };
}

function Piece({ part, work }: { part: Part; work: Work | undefined }): VNode {
  const { text } = part;
  if (part.kind === "manual" && (hasLocalProcess || MANUAL_PAGES.includes(part.page)))
    return <ManualLink page={part.page}>the manual</ManualLink>;
  if (part.kind === "code" || part.kind === "manual") return <code>{text}</code>;
  if (!work || (part.kind !== "field" && part.kind !== "task")) return <>{text}</>;
  const act = (event: Event): void => {
    event.preventDefault();
    if (part.kind === "task") work.run(part.command, part.options);
    else if (part.value) work.edit(withValue(work.form, part.name, part.value));
    // A field that suits only some profiles is drawn once it holds something.
    if (part.kind === "field") setTimeout(() => pointTo(part.name));
  };
  return part.kind === "field" && !part.value ? (
    <a href={`#${part.name}`} onClick={act}>
      {text}
    </a>
  ) : (
    <button type="button" class="inline" onClick={act}>
      {text}
    </button>
  );
}

/** One of the core's messages, in which an option points to its field and a command is a button. It stays text. */
export function Prose({ children }: { children: string }): VNode {
  const work = useContext(Workbench);
  const parts = partsOf(children, Object.keys(work?.setup.profiles ?? {}));
  return (
    <>
      {parts.map((part, index) => (
        <Piece key={index} {...{ part, work }} />
      ))}
    </>
  );
}

/** A hint as a sentence of its own. */
export function adviceIn(hint: string | null | undefined): string {
  return capitalised(hint ?? "");
}

export function Warning({ message, hint }: { message: string; hint?: string | null }): VNode {
  return (
    <p class="warning" role="alert">
      <Prose>{`${message} ${adviceIn(hint)}`.trim()}</Prose>
    </p>
  );
}
