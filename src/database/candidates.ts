import { columnsOf } from './key';
import type { Key } from './key';

/** The key of a row that is yet to be inserted. It equals itself and nothing that is stored, and meets any operator. */
export class PendingKey {
  private static count = 0;
  readonly token = String(PendingKey.count++);

  /** A rule may hand it to a query, where it must match nothing. */
  toPostgres(): null {
    return null;
  }
}

export type Cell = string | null | PendingKey;

/** Values to be looked up, one for each of `columnsOf(key)`, all of which their columns can hold. */
export interface Candidate {
  readonly cells: readonly Cell[];
}

/** Candidates of one key that have nulls and pending keys in the same parts, and so can share a query. */
export interface CandidateSet<C extends Candidate = Candidate> {
  readonly key: Key;
  readonly candidates: C[];
  /** No stored row can match. */
  readonly isPending: boolean;
}

function isPendingAt(places: readonly number[], cells: readonly Cell[]): boolean {
  for (const at of places) if (cells[at] instanceof PendingKey) return true;
  return false;
}

/** Sorts candidates into sets, in order, and leaves out those that can equal nothing. */
export function groupCandidates<C extends Candidate>(key: Key, candidates: readonly C[]): CandidateSet<C>[] {
  const columns = columnsOf(key);
  const parts = key.parts.map(({ column }) => columns.indexOf(column));
  const placesOf = (names: readonly string[]): number[] => names.map((column) => columns.indexOf(column));
  const fixed = placesOf([
    ...key.where.flatMap(({ column, operator }) => (operator ? [] : column)),
    ...(key.predicate?.columns ?? []),
  ]);
  const open = placesOf(key.where.flatMap(({ column, operator }) => (operator ? column : [])));
  const sets = new Map<string, CandidateSet<C>>();
  for (const candidate of candidates) {
    const { cells } = candidate;
    let pattern = '';
    for (const at of parts) pattern += cells[at] === null ? 'n' : cells[at] instanceof PendingKey ? 'p' : 'v';
    if ((pattern.includes('n') && !key.nullsEqual) || isPendingAt(fixed, cells)) continue;
    for (const at of open) pattern += cells[at] instanceof PendingKey ? '?' : '!';
    const set = sets.get(pattern);
    if (set) set.candidates.push(candidate);
    else sets.set(pattern, { key, candidates: [candidate], isPending: pattern.includes('p') });
  }
  return [...sets.values()];
}
