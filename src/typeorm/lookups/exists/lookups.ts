import type { EntityMetadata } from 'typeorm';
import { groupCandidates } from '../../../database/candidates';
import type { Candidate, Cell } from '../../../database/candidates';
import { columnsOf, keyOfColumns } from '../../../database/key';
import type { Condition, Key } from '../../../database/key';
import type { Questions, ShareLock } from '../../../database/questions';
import { isKeyColumn } from '../../../database/table';
import type { Table } from '../../../database/table';
import { unfitAmong } from '../../../database/unfit';
import type { Lookup } from '../../../engine/host';
import { isCollection } from '../../../model/collection';
import { remember } from '../../../model/remember';
import { isEntityLike, namesOf, readColumn } from '../../entities/fields';
import type { Change } from '../../rows/change';
import { lacksGrant } from '../../rows/needed-columns';
import { RowSubject } from '../../rows/row-subject';
import type { Session } from '../../session/session';
import type { Answerer, Batch } from '../kind';
import { conditionsOf, defineExists, foreignKeyOf } from './rule';
import type { ExistsDefinition } from './rule';
import { cellIn, indexWritten, keyTextOf, meets, splitConditions, writtenAmong } from './written-rows';

/** One reference. It has a result at once where the database need not be asked. */
export interface Reference extends Candidate {
  found?: boolean;
  /** A foreign key refuses it if it is not found. */
  isEnforced?: boolean;
}

interface Group {
  readonly key: Key;
  readonly lock: ShareLock | undefined;
  readonly references: Reference[];
}

const changeOf = ({ node }: Lookup): Change | undefined =>
  node.subject instanceof RowSubject ? node.subject.row.change : undefined;

function byCells({ cells: first }: Reference, { cells: second }: Reference): number {
  const at = first.findIndex((cell, index) => cell !== second[index]);
  return at < 0 ? 0 : (first[at] as string) < (second[at] as string) ? -1 : 1;
}

/** A listener may write more in the same transaction. */
function hasListeners({ installation }: Session, metadata: EntityMetadata): boolean {
  const { afterInsertListeners, afterUpdateListeners } = metadata;
  return (
    afterInsertListeners.length + afterUpdateListeners.length > 0 ||
    installation.dataSource.subscribers.some((each) => 'afterInsert' in each || 'afterUpdate' in each)
  );
}

/** A foreign key knows no conditions, sees rows that a policy hides, and finds the row that a cascade makes of an id. */
export function hasTrustedKey(change: Change, { source, columns }: ExistsDefinition, target: Table): boolean {
  const { kind, rewrites } = change.table;
  const key = foreignKeyOf(change.table, source?.columns, target, columns);
  if (!key || key.deferrable || change.session.installation.precheck === true || change.ignoresDuplicates) return false;
  return kind === 'table' && !rewrites.insert && !rewrites.update && !target.access.hasPolicies;
}

/** Answers the `Exists` lookups of one batch. */
export class ExistsLookups implements Answerer<ExistsDefinition, Reference[]> {
  private readonly batch: Batch;
  private readonly session: Session;
  private readonly written: readonly Change[];
  private readonly definitions = new Map<object, Map<object, ExistsDefinition>>();
  /** The rows of the batch, by the caller's object and by their key. */
  private readonly pending = new Map<ExistsDefinition, Map<unknown, Change>>();
  private readonly updated = new Map<Table, boolean>();
  private groups = new Map<string, Group>();

  constructor(batch: Batch) {
    this.batch = batch;
    this.session = batch.session;
    this.written = writtenAmong(batch.changes);
  }

  placeOf({ rule, spec, node, inElement }: Lookup): ExistsDefinition {
    const { subject } = node;
    const placed =
      subject instanceof RowSubject && !inElement ? subject.row.change.rules.place(subject.container, rule) : undefined;
    const bySpec = remember(this.definitions, placed ?? rule, () => new Map());
    return remember(bySpec, spec, () => defineExists(this.session.installation, rule, spec, placed?.field));
  }

  private cellsOf({ columns, resolver }: ExistsDefinition, value: unknown): (Cell | undefined)[] {
    return columns.map((column) => {
      const own = isEntityLike(value) ? readColumn(column, value) : columns.length === 1 ? value : undefined;
      const id = own === undefined && column.transformer ? value : own;
      return id == null ? undefined : resolver.columnText(column, id);
    });
  }

  /** The row that the value refers to, where the batch itself writes it. */
  private writtenRow(
    definition: ExistsDefinition,
    table: Table,
    value: unknown,
    cells: readonly (Cell | undefined)[],
  ): Change | undefined {
    const rows = remember(this.pending, definition, () => indexWritten(this.written, definition, table));
    if (rows.size === 0) return undefined;
    return (isEntityLike(value) ? rows.get(value) : undefined) ?? rows.get(keyTextOf(definition, table, cells));
  }

  private lockFor(
    lookup: Lookup,
    definition: ExistsDefinition,
    table: Table,
    conditions: readonly Condition[],
  ): ShareLock | undefined {
    const change = changeOf(lookup);
    if (!this.batch.locks) return undefined;
    if (foreignKeyOf(change?.table, definition.source?.columns, table, definition.columns)) return undefined;
    // The weakest lock stops a delete and a change of a key column, but no other update.
    const read = [...namesOf(definition.columns), ...conditions.map(({ column }) => column)];
    if (read.every((name) => isKeyColumn(table, name))) return 'key';
    return remember(this.updated, table, () => this.mayUpdate(table)) ? 'own' : 'any';
  }

  /** Two transactions that share a row's lock deadlock if both go on to update it, as a counter on a parent does. */
  private mayUpdate(table: Table): boolean {
    const { session, changes, locks } = this.batch;
    if (!locks?.ordersKeys) return true;
    return changes.some(
      (change) =>
        (change.table === table && change.draft.operation !== 'create') || hasListeners(session, change.rules.metadata),
    );
  }

  ask(lookup: Lookup, definition: ExistsDefinition): Reference[] {
    const { question, resolver, metadata, columns, source } = definition;
    const where = typeof question.where === 'function' ? question.where(lookup.ctx) : (question.where ?? {});
    const conditions = [...conditionsOf(definition, where), ...definition.implied];
    const table = resolver.table(metadata, this.session.tableOf(metadata), [
      ...namesOf(columns),
      ...conditions.map(({ column }) => column),
    ]);
    resolver.checkEquality(table, namesOf(columns), conditions);
    const lock = this.lockFor(lookup, definition, table, conditions);
    const change = changeOf(lookup);
    const read = [...namesOf(columns), ...conditions.map(({ column }) => column)];
    const unreadable = read.find((name) => table.access.unreadable.has(name));
    if (unreadable !== undefined) {
      // A foreign key is checked with the owner's rights.
      const isBacked = this.batch.locks && foreignKeyOf(change?.table, source?.columns, table, columns);
      if (isBacked && conditions.length === 0) return [];
      this.session.database.distrustSchema();
      throw resolver.mistake('MISSING_GRANT', lacksGrant(table, unreadable));
    }
    const { value } = lookup;
    const values = isCollection(value) && !source ? [...value.values()] : [value];
    // A column of the very same type cuts and rounds the reference just as it did the key.
    const own = source?.kind === 'column' ? change?.table.columns.get(source.columns[0].databaseName) : undefined;
    const isRounded = own?.typeName === table.columns.get(columns[0].databaseName)?.typeName;
    const isEnforced =
      change !== undefined &&
      conditions.length === 0 &&
      hasTrustedKey(change, definition, table) &&
      this.written.length === this.batch.changes.length;
    return values.flatMap((each) => {
      const fromRow = change && source?.kind === 'column';
      const cells = fromRow ? [change.cell(source.columns[0])] : this.cellsOf(definition, each);
      const target = this.writtenRow(definition, table, each, cells);
      const split = target && splitConditions(target, conditions, definition, lock);
      if (target && !split) return { cells: [], found: false };
      const tests = target && split ? split.onWritten.map((condition) => this.test(target, condition)) : undefined;
      const open = split ? split.onStored : conditions;
      if (!open) return tests ?? [];
      if (!cells.every((cell) => typeof cell === 'string')) return { cells: [], found: false };
      const reference = this.enlist(table, lock, namesOf(columns), cells, open, isRounded);
      reference.isEnforced = isEnforced && !target;
      return tests ? [...tests, reference] : reference;
    });
  }

  /** Tests a value that the batch writes. An operator is left to the database, which knows the order of its type. */
  private test(target: Change, condition: Condition): Reference {
    if (!condition.operator) return { cells: [], found: meets(target, condition) };
    const cell = cellIn(target, condition.column);
    if (typeof cell !== 'string') return { cells: [], found: cell !== null };
    const group = remember(this.groups, JSON.stringify([target.table.path, condition]), () => ({
      key: keyOfColumns(target.table, [], [condition]),
      lock: undefined,
      references: [],
    }));
    const reference = { cells: [cell] };
    group.references.push(reference);
    return reference;
  }

  isEnforced(references: Reference[]): boolean {
    return references.every(({ found, isEnforced }) => found ?? isEnforced);
  }

  /** A condition with one value travels with the reference, so that rows with different ones share a query. */
  private enlist(
    table: Table,
    lock: ShareLock | undefined,
    names: string[],
    cells: string[],
    conditions: readonly Condition[],
    isRounded: boolean,
  ): Reference {
    const where: Condition[] = [];
    for (const condition of conditions) {
      const [only] = condition.values;
      if (!condition.operator && condition.values.length === 1 && only !== null && !names.includes(condition.column)) {
        names.push(condition.column);
        cells.push(only);
      } else {
        where.push(condition);
      }
    }
    const group = remember(this.groups, JSON.stringify([table.path, lock, names, where, isRounded]), () => ({
      key: { ...keyOfColumns(table, names, where), exact: names.slice(isRounded ? 1 : 0) },
      lock,
      references: [],
    }));
    const reference = { cells };
    group.references.push(reference);
    return reference;
  }

  passes(references: Reference[], flagged: ReadonlySet<Candidate>): boolean {
    return references.every((reference) => reference.found ?? flagged.has(reference));
  }

  async prepare(questions: Questions): Promise<void> {
    const { groups, session } = this;
    this.groups = new Map();
    // Every write locks tables and rows in one order.
    for (const name of [...groups.keys()].sort()) {
      const { key: asked, lock, references } = groups.get(name) as Group;
      const where: Condition[] = [];
      for (const condition of asked.where) {
        const { column, values } = condition;
        const unfit = new Set(await unfitAmong(session.database, asked.table, [column], values, (value) => [value]));
        where.push({ ...condition, values: values.filter((value) => !unfit.has(value)) });
      }
      // A key with no parts tests written values. The conditions of any other are on the stored rows alone.
      const isTest = asked.parts.length === 0;
      const key = { ...asked, where: isTest ? where : [] };
      for (const reference of await unfitAmong(
        session.database,
        key.table,
        columnsOf(key),
        references,
        ({ cells }) => cells,
      )) {
        reference.found = false;
      }
      const open = references.filter(({ found }) => found === undefined);
      if (lock === 'any' || lock === 'own') open.sort(byCells);
      for (const set of groupCandidates(key, open)) {
        if (isTest) questions.flagMeeting(set);
        else questions.flagFound(set, { ...key, where }, lock);
      }
    }
  }
}
