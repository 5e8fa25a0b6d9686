import { groupCandidates } from '../../postgres/candidates';
import type { Candidate, RowIds } from '../../postgres/candidates';
import type { LookupQuery } from '../../postgres/lookup-query';
import { namesOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import type { Change } from '../rows/change';
import type { Session } from '../session';
import { Write } from '../writes/write';
import type { UniqueAsk } from './unique-asks';
import { byRule, comparableAmong, dropUnfit } from './unique-groups';
import { lockKeys } from './unique-locks';
import type { Claims } from './unique-locks';
import type { UniqueRule } from './unique-rule';

/** A stored row that is saved twice in one call does not collide with itself. */
function oncePerRow(asks: readonly UniqueAsk[]): UniqueAsk[] {
  const seen = new Set<string>();
  return asks.filter(({ change, ids }) => {
    const id = change?.draft.identifier && ids[0]?.join('\0');
    return id === undefined || (!seen.has(id) && seen.add(id));
  });
}

/** Answers the `IsUnique` lookups of one batch, step after step. */
export class UniqueLookups {
  private readonly session: Session;
  private readonly changes: readonly Change[];
  /** What earlier steps asked. Those rows are not stored yet, so later ones are compared with them here. */
  private readonly asked = new Map<UniqueRule, UniqueAsk[]>();
  private readonly claims: Claims = new Map();

  constructor(session: Session, changes: readonly Change[]) {
    this.session = session;
    this.changes = changes;
  }

  /** Whether the lookup is sent, as opposed to left to an index. */
  static needsQuery({ unique, change }: UniqueAsk): boolean {
    return !change || (unique.queries && !(change.ignoresDuplicates && unique.index));
  }

  /** The stored rows that do not count: those that ask, and those that the batch takes off their value of the key. */
  private vacated({ key, columns, metadata, question }: UniqueRule, asks: readonly UniqueAsk[]): RowIds {
    const ids = new Map<string, string[]>();
    const add = (id: string[] | undefined): unknown => id && ids.set(id.join('\0'), id);
    for (const ask of asks) ask.ids.forEach(add);
    const field: Field = { kind: 'column', path: '', key: '', columns };
    const leaves = (change: Change): boolean => {
      const { operation, soft, extent } = change.draft;
      if (operation !== 'remove') return operation === 'update' && extent !== 'stored' && change.changes(field);
      return !soft || key.where.some(({ column }) => column === metadata.deleteDateColumn?.databaseName);
    };
    for (const change of question.entity ? [] : this.changes) {
      if (change.table === key.table && leaves(change)) add(change.id);
    }
    return { table: key.table, columns: namesOf(metadata.primaryColumns), ids: [...ids.values()] };
  }

  /** Takes the locks that must come first, and adds the lookups to the query. An ask that it flags is a duplicate. */
  async prepare(asks: readonly UniqueAsk[], query: LookupQuery<Candidate>): Promise<void> {
    const groups = byRule(asks);
    await dropUnfit(this.session, groups);
    if (this.session instanceof Write) {
      const isFirstStep = this.asked.size === 0;
      await lockKeys(this.session, this.changes, this.claims, asks, query, isFirstStep);
    }
    for (const [unique, group] of groups) {
      const all = [...(this.asked.get(unique) ?? []), ...group];
      this.asked.set(unique, all);
      const vacated = this.vacated(unique, all);
      for (const set of groupCandidates(unique.key, oncePerRow(comparableAmong(all)))) {
        query.flagTaken(set, vacated);
        query.flagRepeated(set);
      }
    }
  }
}
