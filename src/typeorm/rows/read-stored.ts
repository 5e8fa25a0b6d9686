import type { EntityMetadata } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Cell } from '../../postgres/candidates';
import { keyOfColumns } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { Parameters, quote, whereSql } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import { namesOf, tableSqlOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { fitSetsOf } from '../lookups/unfit';
import type { Session } from '../session';
import { Selection, StoredRow } from './stored-row';

/** Reads stored rows by a key, under row locks that are taken in the order of the primary key. */

export function primaryKeyOf(metadata: EntityMetadata): string[] {
  if (metadata.primaryColumns.length > 0) return namesOf(metadata.primaryColumns);
  const message = `${metadata.name} has no primary key, so the rows that its rules must read cannot be told apart. Give it one.`;
  throw new ConstraintDefinitionError('NO_PRIMARY_KEY', message);
}

/**
 * The lock that the statement itself will take. To take a weaker one first would deadlock with a transaction that
 * refers to the row and then updates it.
 */
export const lockSql = (removesOrSetsKey: boolean): string => (removesOrSetsKey ? 'FOR UPDATE' : 'FOR NO KEY UPDATE');

export function orderSql(metadata: EntityMetadata): string {
  return `ORDER BY ${primaryKeyOf(metadata)
    .map((name) => `${tableSqlOf(metadata)}.${quote(name)}`)
    .join(', ')}`;
}

/**
 * The stored row for each list of cells, which holds one for each of `columnsOf(key)`.
 *
 * @param lock a locking clause
 */
export async function readByKey(
  session: Session,
  metadata: EntityMetadata,
  key: Key,
  keys: readonly (readonly (Cell | undefined)[])[],
  lock: string,
): Promise<(StoredRow | undefined)[]> {
  const selection = new Selection(session.installation.dataSource.driver, metadata, key.table);
  const found = new Array<StoredRow | undefined>(keys.length).fill(undefined);
  const wanted = keys.map((cells, place) => ({ cells, place }));
  for (const set of await fitSetsOf(session, key, wanted)) {
    if (set.isPending) continue;
    const parameters = new Parameters();
    const [place, source] = set.isInline ? ['1 AS "#n"', ''] : ['"#n"', `, ${set.source(parameters)} "#c"`];
    const from = `${key.table.sql}${source}${whereSql(set.matches(parameters))}`;
    const sql = `SELECT ${place}, ${selection.sql} FROM ${from} ${orderSql(metadata)} ${lock} OF ${quote(key.table.name)}`;
    for (const row of await session.query(sql, parameters.values)) {
      found[set.candidates[Number(row['#n']) - 1].place] = new StoredRow(selection, row);
    }
  }
  return found;
}

/** As `readByKey`, by the primary key. */
export function readById(
  session: Session,
  metadata: EntityMetadata,
  table: Table,
  ids: readonly (readonly (string | undefined)[])[],
  lock: string,
): Promise<(StoredRow | undefined)[]> {
  return readByKey(session, metadata, keyOfColumns(table, primaryKeyOf(metadata)), ids, lock);
}

/** On other databases than PostgreSQL: one query for each row, and no lock. */
export async function readPortably(
  session: Session,
  metadata: EntityMetadata,
  columns: readonly ColumnMetadata[],
  parameters: unknown[],
): Promise<StoredRow | undefined> {
  if (parameters.some((parameter) => parameter == null)) return undefined;
  const { driver } = session.installation.dataSource;
  const selection = new Selection(driver, metadata, undefined);
  const table = metadata.tablePath
    .split('.')
    .map((name) => driver.escape(name))
    .join('.');
  const conditions = columns.map(
    (column, at) => `${driver.escape(column.databaseName)} = ${driver.createParameter(`p${at}`, at)}`,
  );
  const [row] = await session.query(`SELECT ${selection.sql} FROM ${table}${whereSql(conditions)}`, parameters);
  return row && new StoredRow(selection, row);
}
