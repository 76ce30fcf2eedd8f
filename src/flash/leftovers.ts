import { BSB } from "../device/config.js";
import { InputError } from "../errors.js";
import { Image } from "../image/image.js";
import { formatRanges, type Range } from "../range.js";
import { refusal } from "./allow.js";
import type { ApplicationContext } from "./application.js";
import { type KeepStore, type SavedBytes, SavedBytesPendingError, type SavedChoice } from "./keep.js";
import { isConfigFrozen } from "./plan/status-bit.js";
import { ERASED_VALUES, isBlank } from "./proof/blank.js";

// These chips have no serial number, and a chip that holds the saved bytes may be a twin of the one that lost them. So
// a file goes off offer only on the user's word, or if the interrupted run itself knew that its chip had the bytes.
// Blank flash is never evidence, since every chip was blank.

export const WAITING_ADVICE =
  "With those addresses kept, --saved restore puts them back, and --saved discard drops them.";

/** What becomes of the bytes that interrupted runs left. */
export interface Leftovers {
  readonly restored: Image;
  /** The file that the user has said is this chip's. */
  readonly own?: SavedBytes;
  /** To be set aside once the flash is proved. */
  readonly settled: readonly SavedBytes[];
  readonly notices: readonly string[];
}

export const NO_LEFTOVERS: Leftovers = { restored: Image.EMPTY, settled: [], notices: [] };

type Context = ApplicationContext & { readonly keepStore?: KeepStore };

/** How a chip's bytes compare with saved ones. "remains" are what an erase or a write that was cut short leaves. */
type Likeness = "same" | "same, blank" | "remains" | "different" | "unreadable";

async function likenessOf({ image }: SavedBytes, { readback }: Context): Promise<Likeness> {
  const onChip = await readback.readIfPossible(image.ranges());
  if (!onChip) return "unreadable";
  const pairs = Array.from(image.entries(), ([address, saved]) => ({ saved, held: onChip.get(address) }));
  if (pairs.every(({ saved, held }) => saved === held)) return isBlank(image.bytes()) ? "same, blank" : "same";
  const isLeft = (erased: number): boolean => pairs.every(({ saved, held }) => held === saved || held === erased);
  return ERASED_VALUES.some(isLeft) ? "remains" : "different";
}

/** An interrupted run leaves the status bit set, where it was able to set it. */
function mayBeInterrupted({ facts }: Context): boolean {
  const { config, device } = facts;
  return (config.bootstat & BSB) !== 0 || isConfigFrozen(facts) || !device.bootVectors.includes(config.bootvec);
}

/** What a run remembers when its chip is known to have the bytes that it saved. */
export function spareFact({ id }: SavedBytes): string {
  return `spare ${id}`;
}

function oneOfEachContent(files: readonly SavedBytes[]): SavedBytes[] {
  return [...new Map(files.map((each) => [[...each.image.entries()].join(), each])).values()];
}

function chosenFrom(relevant: readonly SavedBytes[], choice: "restore" | { readonly id: string }): SavedBytes {
  const candidates = oneOfEachContent(choice === "restore" ? relevant : relevant.filter(({ id }) => id === choice.id));
  if (candidates[0] && candidates.length === 1) return candidates[0];
  if (choice === "restore") throw new SavedBytesPendingError(relevant, candidates);
  throw refusal("no-saved-bytes", `${choice.id} holds no saved bytes for this chip and range.`);
}

/** Gives the spare files that this chip bears out. It fails where the chip may have lost saved bytes. */
async function recognise(relevant: readonly SavedBytes[], context: Context): Promise<SavedBytes[]> {
  const likeness = new Map<SavedBytes, Likeness>();
  for (const saved of relevant) likeness.set(saved, await likenessOf(saved, context));
  const intact = relevant.filter((saved) => likeness.get(saved) === "same");
  const isExplained = ({ image }: SavedBytes): boolean =>
    intact.some((own) => [...image.entries()].every(([address]) => own.image.get(address) !== undefined));
  const isInDoubt = (saved: SavedBytes): boolean => {
    const like = likeness.get(saved);
    if (like === "same" || like === "same, blank") return false;
    // No interruption turns blank flash into data.
    if (like === "different" && isBlank(saved.image.bytes())) return false;
    return like === "remains" || (mayBeInterrupted(context) && !isExplained(saved));
  };
  if (relevant.some(isInDoubt)) throw new SavedBytesPendingError(relevant, oneOfEachContent(relevant));
  return intact.filter((saved) => context.memory?.has(spareFact(saved)));
}

/** A damaged file must not stop a flash that has no use for it. */
async function pendingFor(isNeeded: boolean, { keepStore, signature }: Context): Promise<SavedBytes[]> {
  try {
    return (await keepStore?.pending(signature)) ?? [];
  } catch (error) {
    if (isNeeded || !(error instanceof InputError)) throw error;
    return [];
  }
}

function waitingNotice({ image, port, savedAt, id }: SavedBytes): string {
  const ranges = formatRanges(image.ranges());
  return `Bytes that an interrupted run saved from such a part on ${port} at ${savedAt} are still waiting: ${ranges} (${id}).`;
}

/** Decides what becomes of saved bytes in the ranges that this run keeps. */
export async function resolveLeftovers(
  kept: readonly Range[],
  choice: SavedChoice | undefined,
  context: Context,
): Promise<Leftovers> {
  if (choice === "other-chip") return NO_LEFTOVERS;
  const pending = await pendingFor(kept.length > 0, context);
  const relevant = pending.filter(({ image }) => kept.some((range) => image.touches(range)));
  const outcome = (settled: readonly SavedBytes[], more: Partial<Leftovers> = {}): Leftovers => {
    const waiting = pending.filter((saved) => !settled.includes(saved)).map(waitingNotice);
    const notices = waiting.length > 0 ? [...waiting, WAITING_ADVICE] : [];
    return { ...NO_LEFTOVERS, settled, notices, ...more };
  };
  if (choice === "discard") return outcome(relevant);
  if (relevant.length === 0 && typeof choice !== "object") return outcome([]);
  if (!choice) return outcome(await recognise(relevant, context));
  const own = chosenFrom(relevant, choice);
  return outcome([own], { own, restored: own.image });
}
