import type { AnyTable } from "../../../options/option.js";
import { SHARED_OPTIONS, type Task, type TaskOptions } from "../../tasks/messages.js";

// The core's messages name options and commands. The page has fields and buttons instead, and this finds them.

export type Part = { readonly text: string } & (
  | { readonly kind: "text" | "code" }
  | { readonly kind: "field"; readonly name: string; readonly value?: string }
  | { readonly kind: "task"; readonly command: Task["command"]; readonly options?: Partial<TaskOptions> }
  | { readonly kind: "manual"; readonly page: string }
);

const TABLE: AnyTable = SHARED_OPTIONS;
const OTHER_LABELS: Readonly<Record<string, string>> = { port: "Port", "monitor-baud": "Rate", patch: "Patch" };

const COMMANDS: Readonly<Record<string, Part>> = {
  doctor: { kind: "task", command: "doctor", text: "Doctor" },
  "doctor --reentry": { kind: "task", command: "doctor", options: { reentry: true }, text: "Test the way in" },
  reset: { kind: "task", command: "reset", text: "Reset" },
  verify: { kind: "task", command: "verify", text: "Compare with the file" },
  ports: { kind: "field", name: "port", text: "the Port menu" },
  profiles: { kind: "field", name: "profile", text: "the Profile menu" },
};

const MENTION = /(`lpc9isp[^`]*`|docs\/[a-z-]+\.md|(?<![^\s(])--[a-z][a-z-]*(?: [\w=+-]+(?:\.\d\w*)?)?)/;

function commandPart(line: string): Part {
  const words = line.replace(/^lpc9isp ?/, "");
  const setting = /^config set (bsb=0|bootvec=0x\w\w)$/.exec(words)?.[1];
  if (setting) return { kind: "task", command: "config", options: { set: [setting] }, text: `Set ${setting}` };
  return (Object.hasOwn(COMMANDS, words) && COMMANDS[words]) || { kind: "code", text: line };
}

function isValueOf(name: string, word: string, profiles: readonly string[]): boolean {
  const option = TABLE[name];
  if (!option || option.kind === "switch") return false;
  if (name === "profile") return profiles.includes(word);
  return /^\d|=|^(used|pages|all|stay|dtr|rts)$/.test(word);
}

function optionParts(mention: string, profiles: readonly string[]): Part[] {
  const [option = "", word = ""] = mention.split(" ");
  const name = option.slice(2);
  const label = Object.hasOwn(OTHER_LABELS, name) ? OTHER_LABELS[name] : TABLE[name]?.field?.label.split(/[:,]/)[0];
  if (label && isValueOf(name, word, profiles))
    return [{ kind: "field", name, value: word, text: `${label}: ${word}` }];
  // A file can be named only on the command line.
  const part: Part = label && word !== "FILE" ? { kind: "field", name, text: label } : { kind: "code", text: option };
  return [part, { kind: "text", text: mention.slice(option.length) }];
}

function mentionParts(mention: string, profiles: readonly string[]): Part[] {
  if (mention.startsWith("`")) return [commandPart(mention.slice(1, -1))];
  if (mention.startsWith("--")) return optionParts(mention, profiles);
  return [{ kind: "manual", page: mention.slice("docs/".length, -".md".length), text: mention }];
}

export function partsOf(text: string, profiles: readonly string[]): Part[] {
  return text
    .split(MENTION)
    .flatMap((piece, index): Part[] => (index % 2 ? mentionParts(piece, profiles) : [{ kind: "text", text: piece }]))
    .filter((part) => part.text !== "");
}
