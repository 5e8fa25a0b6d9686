import { remember } from './remember';

/** V8 hashes a string of over 16,383 characters by its length alone, so a Set of such strings takes quadratic time. */
const PIECE = 8192;

/** This set compares as a Set does, in time that is linear in the length of a string. */
export class ValueSet {
  private readonly values = new Set<unknown>();
  private pieces: Map<string, number> | undefined;
  private long: ValueSet | undefined;

  /** Adds the value, and returns whether it is new. */
  addNew(value: unknown): boolean {
    if (typeof value === 'string' && value.length > PIECE) {
      return (this.long ??= new ValueSet()).addNew(this.shortened(value));
    }
    const { size } = this.values;
    return this.values.add(value).size > size;
  }

  /** Spells a long text as the numbers of its pieces. */
  private shortened(text: string): string {
    const pieces = (this.pieces ??= new Map<string, number>());
    const numbers: number[] = [];
    for (let at = 0; at < text.length; at += PIECE) {
      numbers.push(remember(pieces, text.slice(at, at + PIECE), () => pieces.size));
    }
    return numbers.join();
  }
}
