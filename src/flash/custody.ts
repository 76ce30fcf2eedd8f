import { ChipError } from "../errors.js";
import { Image } from "../image/image.js";
import type { KeepStore, SavedBytes } from "./keep.js";
import { type Leftovers, spareFact } from "./leftovers.js";
import type { Memory } from "./memory.js";
import { isBlank } from "./proof/blank.js";
import type { Chip, Watcher } from "./proof/runner.js";

type Context = Chip & { readonly signature: string; readonly keepStore?: KeepStore; readonly memory?: Memory };

/**
 * Looks after kept bytes during one run. They are on disk from before the first write until the flash is proved.
 * Only this run can know that its chip has them, so it notes when the file is no more than a spare.
 */
export class Custody implements Watcher {
  readonly bytes: Image;
  private saved: SavedBytes | undefined;
  /** Earlier runs' files, which are set aside once the flash is proved. */
  private settled: readonly SavedBytes[];
  private place: "untouched" | "off the chip" | "back";

  constructor(
    private readonly carried: Image,
    private readonly leftovers: Leftovers,
    private readonly context: Context,
  ) {
    this.bytes = leftovers.restored.overlay(carried);
    this.settled = leftovers.settled;
    this.place = leftovers.restored.size > 0 ? "off the chip" : "untouched";
  }

  async during<Result>(work: () => Promise<Result>): Promise<Result> {
    const { keepStore, memory } = this.context;
    let outcome: "done" | "interrupted" = "interrupted";
    try {
      // Restored bytes are on disk already, unless their file is only a spare.
      if (this.carried.size > 0 || this.restoresSpare()) await this.save();
      const result = await work();
      outcome = "done";
      for (const each of this.settled) await keepStore?.finish(each, "set aside");
      return result;
    } finally {
      if (this.saved && outcome === "interrupted" && this.place === "untouched") memory?.add(spareFact(this.saved));
      if (this.saved) await keepStore?.finish(this.saved, outcome);
    }
  }

  /** A sector that is done again takes the bytes off once more, so the spare gives way to a new file. */
  async beforeErase(): Promise<void> {
    if (this.place === "back") await this.save();
    this.place = "off the chip";
  }

  async afterProgram(): Promise<void> {
    const file = this.saved ?? this.leftovers.own;
    if (!file || isBlank(file.image.bytes()) || !(await this.readsBack(file.image))) return;
    this.place = "back";
    this.context.memory?.add(spareFact(file));
  }

  private restoresSpare(): boolean {
    const { own } = this.leftovers;
    return own !== undefined && this.context.memory?.has(spareFact(own)) === true;
  }

  /** One chip never has two files on offer, so that dealing with one chip settles one file. */
  private async save(): Promise<void> {
    const { keepStore, signature } = this.context;
    const old = this.saved;
    this.saved = await keepStore?.save(signature, this.bytes);
    if (old) await keepStore?.finish(old, "done");
    const covered = this.settled.filter(({ image }) => this.bytes.includes(image));
    this.settled = this.settled.filter((each) => !covered.includes(each));
    for (const each of covered) await keepStore?.finish(each, "set aside");
  }

  /** A refusal is left for the sector's own check to deal with. */
  private async readsBack(image: Image): Promise<boolean> {
    const { trust, facts } = this.context;
    const agrees = (block: Uint8Array, first: number): boolean => image.includes(Image.at(first, block));
    try {
      const reader = await trust.reader(facts.config);
      for (const range of image.ranges()) {
        if (!reader || !agrees(await reader.read(range, agrees), range.first)) return false;
      }
      return true;
    } catch (error) {
      if (error instanceof ChipError) return false;
      throw error;
    }
  }
}
