import { groupCandidates } from '../../../database/candidates';
import type { Candidate } from '../../../database/candidates';
import type { RowIds } from '../../../database/key';
import type { KeyLocks, Questions } from '../../../database/questions';
import type { Lookup } from '../../../engine/host';
import { namesOf } from '../../entities/fields';
import type { ColumnMetadata, Field } from '../../entities/fields';
import type { Change } from '../../rows/change';
import type { Answerer, Batch } from '../kind';
import type { RowPlace } from '../place';
import { askFor, placeOfLookup } from './asks';
import type { UniqueAsk } from './asks';
import { byRule, comparableAmong, dropUnfit } from './groups';
import { lockKeys, unprotectedError } from './locks';
import type { Claims } from './locks';
import type { UniqueRule } from './rule';

/** A stored row that is saved twice in one call does not collide with itself. */
function oncePerRow(asks: readonly UniqueAsk[]): UniqueAsk[] {
  const seen = new Set<string>();
  return asks.filter(({ change, ids }) => {
    const id = change?.draft.identifier && ids[0]?.join('\0');
    return id === undefined || (!seen.has(id) && seen.add(id));
  });
}

/** Answers the `IsUnique` lookups of one batch, step after step. */
export class UniqueLookups implements Answerer<RowPlace, UniqueAsk> {
  private readonly batch: Batch;
  private open: UniqueAsk[] = [];
  /** What earlier steps asked. Those rows are not stored yet, so later ones are compared with them here. */
  private readonly asked = new Map<UniqueRule, UniqueAsk[]>();
  private readonly claims: Claims = new Map();

  constructor(batch: Batch) {
    this.batch = batch;
  }

  placeOf(lookup: Lookup): RowPlace {
    return placeOfLookup(this.batch.session, lookup);
  }

  ask(lookup: Lookup, place: RowPlace): boolean | UniqueAsk {
    const { session, postpone } = this.batch;
    const ask = askFor(session, lookup, place);
    const { unique, change } = ask;
    const isSql = (column: ColumnMetadata, at: number): boolean =>
      ask.cells[at] === undefined && change?.writes(column) === true;
    // A part of the key is given as SQL, and no index will compare it.
    if (!ask.comparable && !unique.index && !postpone && unique.columns.some(isSql))
      lookup.node.subject?.postpone?.(lookup.rule);
    if (change && postpone) {
      const { key, field, index } = unique;
      const refuse = (reason: string): Error => unprotectedError(session, unique, reason);
      if (!index) postpone({ key, field, spec: lookup.spec, rules: change.rules, filter: unique, refuse });
      return true;
    }
    if (change && (!unique.queries || (change.ignoresDuplicates && unique.index))) return true;
    this.open.push(ask);
    return ask;
  }

  isEnforced({ unique, change }: UniqueAsk): boolean {
    return unique.isEnforced && change !== undefined;
  }

  order(locks: KeyLocks): void {
    for (const [{ key }, group] of byRule(this.open)) {
      for (const set of groupCandidates(key, comparableAmong(group))) if (!set.isPending) locks.order(set);
    }
  }

  /** A duplicate that the statement is to ignore passes, and is dropped from it. */
  passes(ask: UniqueAsk, flagged: ReadonlySet<Candidate>): boolean {
    if (!flagged.has(ask)) return true;
    if (ask.change?.mayBeDropped) ask.change.dropped = true;
    return ask.change?.dropped === true;
  }

  /** The stored rows that do not count: those that ask, and those that the batch takes off their value of the key. */
  private excluded({ key, columns, metadata, question }: UniqueRule, asks: readonly UniqueAsk[]): RowIds {
    const ids = new Map<string, string[]>();
    const add = (id: string[] | undefined): unknown => id && ids.set(id.join('\0'), id);
    for (const ask of asks) ask.ids.forEach(add);
    const field: Field = { kind: 'column', path: '', key: '', columns };
    const leaves = (change: Change): boolean => {
      const { operation, soft, extent } = change.draft;
      if (operation !== 'remove') return operation === 'update' && extent !== 'stored' && change.changes(field);
      return !soft || key.where.some(({ column }) => column === metadata.deleteDateColumn?.databaseName);
    };
    for (const change of question.entity ? [] : this.batch.changes) {
      if (change.table === key.table && leaves(change)) add(change.id);
    }
    return { table: key.table, columns: namesOf(metadata.primaryColumns), ids: [...ids.values()] };
  }

  async prepare(questions: Questions): Promise<void> {
    const { batch, open } = this;
    if (open.length === 0) return;
    this.open = [];
    const groups = byRule(open);
    await dropUnfit(batch.session, groups);
    if (batch.locks) await lockKeys(batch, batch.locks, this.claims, open, questions, this.asked.size === 0);
    for (const [unique, group] of groups) {
      const { key, resolver } = unique;
      resolver.checkEquality(
        key.table,
        key.parts.map(({ column }) => column),
        key.where,
      );
      const all = [...(this.asked.get(unique) ?? []), ...group];
      this.asked.set(unique, all);
      const excluded = batch.replaces ?? this.excluded(unique, all);
      for (const set of groupCandidates(unique.key, oncePerRow(comparableAmong(all)))) {
        questions.flagTaken(set, excluded);
        questions.flagRepeated(set);
      }
    }
  }
}
