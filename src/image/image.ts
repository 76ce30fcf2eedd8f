import { intersection, lengthOf, type Range, rangeOf } from "../range.js";

interface Block extends Range {
  readonly data: Uint8Array;
}

function blockAt(first: number, data: Uint8Array): Block {
  return { ...rangeOf(first, data.length), data };
}

/** Bytes at addresses, with gaps. It never changes. */
export class Image {
  static readonly EMPTY: Image = new Image([]);
  /** Ascending, with a gap between each two. */
  private blocks: readonly Block[];

  /** Takes `[address, byte]` pairs in any order; of two for one address, the later counts. */
  constructor(entries: Iterable<readonly [number, number]>) {
    const bytes = new Map(entries);
    const runs: { first: number; data: number[] }[] = [];
    for (const address of Float64Array.from(bytes.keys()).sort()) {
      const run = runs.at(-1);
      if (run && run.first + run.data.length === address) run.data.push(bytes.get(address) ?? 0);
      else runs.push({ first: address, data: [bytes.get(address) ?? 0] });
    }
    this.blocks = runs.map(({ first, data }) => blockAt(first, Uint8Array.from(data)));
  }

  static at(address: number, data: ArrayLike<number>): Image {
    return Image.of(data.length > 0 ? [blockAt(address, Uint8Array.from(data))] : []);
  }

  /** The bytes whose mark, at the same index, is 1 and not 0. */
  static marked(bytes: Uint8Array, marks: Uint8Array): Image {
    const blocks: Block[] = [];
    for (let first = marks.indexOf(1); first >= 0; ) {
      const gap = marks.indexOf(0, first);
      const end = gap < 0 ? marks.length : gap;
      blocks.push(blockAt(first, bytes.slice(first, end)));
      first = marks.indexOf(1, end);
    }
    return Image.of(blocks);
  }

  private static of(blocks: readonly Block[]): Image {
    const image = new Image([]);
    image.blocks = blocks;
    return image;
  }

  /** How many addresses have a byte. */
  get size(): number {
    return this.blocks.reduce((size, { data }) => size + data.length, 0);
  }

  get(address: number): number | undefined {
    const block = this.blocks[this.firstReaching(address)];
    return block?.data[address - block.first];
  }

  /** `[address, byte]` pairs, ascending. */
  *entries(): Iterable<readonly [number, number]> {
    for (const { first, data } of this.blocks)
      for (const [offset, byte] of data.entries()) yield [first + offset, byte];
  }

  /** The bytes alone, ascending. */
  *bytes(): Iterable<number> {
    for (const { data } of this.blocks) yield* data;
  }

  ranges(): Range[] {
    return this.blocks.map(({ first, last }) => ({ first, last }));
  }

  touches(range: Range): boolean {
    return (this.blocks[this.firstReaching(range.first)]?.first ?? Number.NaN) <= range.last;
  }

  /** Whether it has every byte of another image, with the same value. */
  includes(other: Image): boolean {
    return other.blocks.every(({ first, data }) => data.every((byte, offset) => this.get(first + offset) === byte));
  }

  /** The bytes of a range, with `fill` in the gaps. */
  slice(range: Range, fill: number): Uint8Array {
    const bytes = new Uint8Array(lengthOf(range)).fill(fill);
    for (const { first, data } of this.blocksWithin(range)) bytes.set(data, first - range.first);
    return bytes;
  }

  within(range: Range): Image {
    return Image.of(this.blocksWithin(range));
  }

  without({ first, last }: Range): Image {
    const below = this.blocksWithin({ first: -Infinity, last: first - 1 });
    return Image.of([...below, ...this.blocksWithin({ first: last + 1, last: Infinity })]);
  }

  /** This image with another laid over it. */
  overlay(top: Image): Image {
    if (top.blocks.length === 0) return this;
    const joined: { first: number; last: number }[] = [];
    for (const { first, last } of [...this.blocks, ...top.blocks].sort((a, b) => a.first - b.first)) {
      const previous = joined.at(-1);
      if (previous && first <= previous.last + 1) previous.last = Math.max(previous.last, last);
      else joined.push({ first, last });
    }
    const blocks = joined.map((range) => {
      const bytes = this.slice(range, 0);
      for (const { first, data } of top.blocksWithin(range)) bytes.set(data, first - range.first);
      return blockAt(range.first, bytes);
    });
    return Image.of(blocks);
  }

  private blocksWithin(range: Range): Block[] {
    const found: Block[] = [];
    for (let index = this.firstReaching(range.first); ; index++) {
      const block = this.blocks[index];
      const shared = block && intersection(block, range);
      if (!block || !shared) return found;
      found.push(blockAt(shared.first, block.data.subarray(shared.first - block.first, shared.last - block.first + 1)));
    }
  }

  /** The index of the first block that ends at or after an address. */
  private firstReaching(address: number): number {
    let low = 0;
    let high = this.blocks.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.blocks[middle]?.last ?? Infinity) < address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
