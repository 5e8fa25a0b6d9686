import type { EntityMetadata } from 'typeorm';
import { idKey } from '../../../database/key';
import type { ForeignKey, Table } from '../../../database/table';
import { remember } from '../../../model/remember';
import type { Draft } from '../../drafts/draft';
import { rootOf } from '../../entities/fields';
import { isSameRule, refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import type { Change } from '../../rows/change';
import type { StoredRow } from '../../rows/stored-row';

/**
 * The rules across rows are validated once a whole write has been sent. Until then, the write notes each row that it may
 * move into a scope or out of one, as it was before. Afterwards it reads those rows again, locks the scopes, and asks.
 *
 * To lock after the statement is enough: of two writers, the second gets the lock when the first has committed, and
 * then sees the rows of both. It also keeps the order of all other locks, in which rows come before values.
 */

export interface Noted {
  readonly id: string[];
  /** It is absent for a row that had no such key. */
  readonly before: StoredRow | undefined;
  draft: Draft;
}

/** The rules that watch one table, and its rows by their keys. */
export interface TableMoves {
  readonly metadata: EntityMetadata;
  readonly table: Table;
  readonly rules: Set<AcrossRule>;
  readonly rows: Map<string, Noted>;
}

export interface WatchedTable extends TableMoves {
  readonly commitRules: Set<AcrossRule>;
}

/** A foreign key by which a delete reaches the rows of `table`. */
export interface Route {
  readonly key: ForeignKey;
  readonly table: Table;
}

/** Tells whether writing the draft may change a column that the rule watches. */
export function touches({ watched, key: { table } }: AcrossRule, { operation, values, metadata }: Draft): boolean {
  // A trigger may set any column.
  if (operation !== 'update' || table.rewrites.update) return true;
  return watched.some((name) => {
    const [column, live] = [metadata.findColumnWithDatabaseName(name), table.columns.get(name)];
    const isComputed = live?.generated && [...values.keys()].some((other) => live.dependsOn(other));
    return values.has(name) || isComputed || column?.isUpdateDate || column?.isVersion;
  });
}

/** Makes one write of several. A row was as the first of them found it. */
export function joinMoves(writes: readonly TableMoves[]): TableMoves[] {
  if (writes.length === 1) return [...writes];
  const tables = new Map<number, TableMoves>();
  for (const { metadata, table, rules, rows } of writes) {
    const joined = remember(tables, table.id, () => ({
      metadata,
      table,
      rules: new Set<AcrossRule>(),
      rows: new Map(),
    }));
    // The catalog may have been read again between two writes, and the rules bound anew.
    for (const rule of rules) if (![...joined.rules].some((other) => isSameRule(rule, other))) joined.rules.add(rule);
    for (const [key, row] of rows) if (!joined.rows.has(key)) joined.rows.set(key, row);
  }
  return [...tables.values()];
}

/** Rows would never share a scope whose transformer stores one value differently each time. */
function demandComparable(rule: AcrossRule, change: Change): void {
  for (const name of rule.scope) {
    const column = change.draft.metadata.findColumnWithDatabaseName(name);
    if (column?.transformer && change.writes(column) && refuses(change.session, rule))
      rule.resolver.checkComparable(column, change.value(column));
  }
}

export class MoveLog {
  /** They are kept by their ids. */
  readonly tables = new Map<number, WatchedTable>();
  readonly routes = new Map<string, Route>();
  /** These are the ids of the tables that rows may have been removed from. */
  readonly losers = new Set<number>();
  /** A `save` learns only afterwards which of its rows each set of values was for. */
  readonly inserted = new Map<unknown, Noted>();
  /** The rows that are about to be sent to a table whose constraint guarantees a rule. */
  unordered: Change[] = [];
  /** This is the batch that was noted last, and the taking of its locks. */
  latest: { readonly changes: readonly Change[]; readonly ordering: Promise<void> } | undefined;

  watch(rule: AcrossRule, atCommit: boolean): void {
    const { table } = rule.key;
    const watched = remember(this.tables, table.id, () => ({
      metadata: rootOf(rule.metadata),
      table,
      rules: new Set<AcrossRule>(),
      commitRules: new Set<AcrossRule>(),
      rows: new Map(),
    }));
    watched[atCommit ? 'commitRules' : 'rules'].add(rule);
  }

  rulesOn({ id }: Table): AcrossRule[] {
    const watched = this.tables.get(id);
    return watched ? [...new Set([...watched.rules, ...watched.commitRules])] : [];
  }

  routesFrom({ id }: Table): Route[] {
    return [...this.routes.values()].filter(({ key }) => key.referencedId === id);
  }

  /** The row must be read, under a lock, before it is written. */
  concerns({ table, draft }: Change): boolean {
    return this.rulesOn(table).some((rule) => touches(rule, draft));
  }

  /** What a row was when the write first read it stays noted. */
  add({ id: tableId }: Table, id: string[], draft: Draft, before?: StoredRow): Noted {
    const { rows } = this.tables.get(tableId) as WatchedTable;
    const known = rows.get(idKey(id));
    if (known && (known.before || !before)) return known;
    const noted = { id, before, draft };
    rows.set(idKey(id), noted);
    return noted;
  }

  /** Notes rows that have been validated, and are about to be sent. */
  note(changes: readonly Change[]): void {
    for (const change of changes) {
      const { table, stored, draft, proposed } = change;
      const isConcerned = this.concerns(change);
      // An upsert gives back the key of each row that it updates, which would otherwise pass for a new one.
      if (stored && (isConcerned || (proposed && this.tables.has(table.id)))) this.add(table, stored.id, draft, stored);
      if (!isConcerned) continue;
      const rules = this.rulesOn(table);
      for (const rule of rules) demandComparable(rule, change);
      if (draft.operation !== 'remove' && rules.some(({ constraint }) => constraint)) this.unordered.push(change);
    }
  }
}
