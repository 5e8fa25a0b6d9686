import { inspect } from 'node:util';
import { seeded } from '../../../bench/random';
import { STORED_ITEMS } from './schema';
import { COMPOUND, CREATING, KINDS, PATCHING, REUSING, SINGLE } from './writes';

export interface Write {
  readonly kind: string;
  /** Goes into the note of each row that it writes. */
  readonly tag: string;
  /** The stored items that it may touch. */
  readonly ids: number[];
  readonly fields: string[];
  /** It passes instances of the entities, and not plain objects. */
  readonly instances: boolean;
  readonly fault?: 'database' | 'duplicate' | 'before' | 'after';
}

/** Writes that start together and are all awaited. */
export interface Overlap {
  readonly together: Write[];
  /** They are of one kind and on one connection, so that bare TypeORM sends them in the order of the calls. */
  readonly ordered: boolean;
}

/** A transaction, a savepoint or a query runner of the caller's. */
export interface Block {
  readonly block: 'transaction' | 'startTransaction' | 'runner';
  /** Writes on the same connection that are still running when the block opens. */
  readonly earlier: Write[];
  readonly steps: Step[];
  /** Writes that are still running when it ends. */
  readonly unfinished: Write[];
  /** With `'reject'` it awaits the unfinished writes by `Promise.all`, and one of them fails. */
  readonly ending: 'return' | 'throw' | 'reject';
  /** How many round trips the unfinished writes get before the end. */
  readonly headStart: number;
}

export type Step = Write | Overlap | Block;

export interface Program {
  readonly listeners: 'sync' | 'async' | 'writing';
  readonly steps: Step[];
}

export type Place = 'pool' | 'runner' | 'transaction';

const FIELDS = ['name', 'code', 'stock', 'price', 'tally', 'secret', 'labelId', 'computed'];

/** The same seed gives the same programs. */
export class Programs {
  private readonly below: (limit: number) => number;
  private readonly used = new Set<string>();
  private tags = 0;
  private overlaps = false;

  constructor(seed: number) {
    this.below = seeded(seed * 7919 + 1);
  }

  next(): Program {
    this.tags = 0;
    // A program without overlaps can be compared down to its generated ids.
    this.overlaps = this.below(4) > 0;
    return { listeners: this.oneOf('sync', 'async', 'writing'), steps: this.steps('pool', 0) };
  }

  private oneOf<const T>(...choices: T[]): T {
    return choices[this.below(choices.length)];
  }

  private steps(place: Place, depth: number): Step[] {
    return Array.from({ length: depth === 0 ? 2 + this.below(3) : this.below(3) }, () => {
      const choice = this.below(10);
      if (choice < 4 - depth && depth < 3) return this.block(place, depth);
      return choice < 6 && this.overlaps ? this.overlap(place) : this.lone();
    });
  }

  private write(kinds: object, ids: number[], fault?: Write['fault']): Write {
    const fields = FIELDS.filter(() => this.below(3) === 0);
    const unused = Object.keys(kinds).filter((kind) => !this.used.has(kind));
    const kind = this.oneOf(...(unused.length > 0 ? unused : Object.keys(kinds)));
    this.used.add(kind);
    return { kind, tag: `w${++this.tags}`, ids, fields, instances: this.below(2) === 0, ...(fault && { fault }) };
  }

  /** Pairs of items with none in common. */
  private pairs(count: number): number[][] {
    const left = Array.from({ length: STORED_ITEMS }, (_, at) => at + 1);
    const take = () => left.splice(this.below(left.length), 1)[0];
    return Array.from({ length: count }, () => [take(), take()]);
  }

  private lone(): Write {
    const [ids] = this.pairs(1);
    if (this.below(5) === 0) return this.write(SINGLE, ids, this.oneOf('database', 'before', 'after'));
    return this.write(this.overlaps ? KINDS : { ...SINGLE, ...COMPOUND }, ids);
  }

  private overlap(place: Place): Overlap {
    const pairs = this.pairs(2 + this.below(3));
    if (place !== 'transaction' || this.below(2) === 0)
      return { together: pairs.map((ids) => this.write({ ...SINGLE, ...COMPOUND }, ids)), ordered: false };
    const kind = this.oneOf('save', 'insert', 'upsert', ...Object.keys(PATCHING));
    return {
      together: pairs.map((ids) => this.write({ [kind]: true }, kind in PATCHING ? pairs[0] : ids)),
      ordered: true,
    };
  }

  private unawaited(): Write[] {
    return this.overlaps ? this.pairs(this.below(4)).map((ids) => this.write(SINGLE, ids)) : [];
  }

  private block(place: Place, depth: number): Block {
    const block = this.oneOf('transaction', place === 'pool' ? 'runner' : 'startTransaction');
    const earlier = place !== 'pool' && this.below(2) === 0 ? this.unawaited() : [];
    const steps = this.steps(block === 'runner' ? 'runner' : 'transaction', depth + 1);
    const unfinished = this.unawaited();
    const ending =
      block === 'runner' ? 'return' : this.oneOf('return', 'return', 'throw', this.overlaps ? 'reject' : 'throw');
    if (ending === 'reject') {
      const failing = this.write(CREATING, [], this.oneOf('database', 'duplicate'));
      unfinished.splice(this.below(unfinished.length + 1), 0, failing);
    }
    return { block, earlier, steps, unfinished, ending, headStart: this.below(3) };
  }
}

/** Whether bare TypeORM gives each new row the same id in every run. */
export function hasFixedIds(steps: Step[]): boolean {
  return steps.every((step) => {
    if ('kind' in step) return !(step.kind in REUSING);
    if ('together' in step) return step.ordered;
    return step.earlier.length + step.unfinished.length === 0 && hasFixedIds(step.steps);
  });
}

export function writesOf(steps: Step[]): Write[] {
  return steps.flatMap((step) => {
    if ('kind' in step) return [step];
    return 'together' in step ? step.together : [...step.earlier, ...writesOf(step.steps), ...step.unfinished];
  });
}

export const show = (program: Program) => inspect(program, { depth: null, breakLength: 160, compact: 6 });
