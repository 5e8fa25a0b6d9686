import { calls } from './schema';

export type Aspect =
  | 'rows'
  | 'results'
  | 'objects'
  | 'entity events'
  | 'transaction events'
  | 'queries'
  | 'order of events'
  | 'constructors'
  | 'SQL values';

export type Fact = readonly [aspect: Aspect, value: unknown];

/** A deep copy that keeps classes and `undefined` apart, and hides the clock. */
export function snapshot(value: any, parents: object[] = []): unknown {
  if (value === undefined) return '(undefined)';
  if (typeof value === 'function') return '(function)';
  if (typeof value !== 'object' || value === null) return value;
  if (Object.prototype.toString.call(value) === '[object Date]') return '(date)';
  if (parents.includes(value)) return '(cycle)';
  const copy = (inner: unknown) => snapshot(inner, [...parents, value]);
  if (Array.isArray(value)) return Array.from(value, copy);
  const entries = Object.entries(value).map(([key, inner]) => [key, copy(inner)]);
  const type = value.constructor?.name;
  return Object.fromEntries(type === 'Object' ? entries : [['(class)', type], ...entries]);
}

/** All that an application can observe of one run, in stretches that each end when no write is running. */
export class Trace {
  readonly stretches: { facts: Fact[]; ordered: boolean }[] = [];
  private facts: Fact[] = [];

  constructor() {
    Object.assign(calls, { constructors: 0, sqlValues: 0 });
  }

  add(aspect: Aspect, value: unknown): void {
    this.facts.push([aspect, snapshot(value)]);
  }

  /** Ends a stretch, and keeps those aspects of it that do not depend on timing. */
  cut(ordered: boolean, keeps: (aspect: Aspect) => boolean = () => true): void {
    this.add('constructors', calls.constructors);
    this.add('SQL values', calls.sqlValues);
    Object.assign(calls, { constructors: 0, sqlValues: 0 });
    this.stretches.push({ facts: this.facts.splice(0).filter(([aspect]) => keeps(aspect)), ordered });
  }
}
