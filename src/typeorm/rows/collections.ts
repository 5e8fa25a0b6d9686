import type { ObjectLiteral } from 'typeorm';
import type { RelationMetadata } from '../entities/fields';
import type { Session } from '../session';
import type { Change } from './change';
import { missingCollections } from './relevance';

/** Reads the collections that rules name as inputs, where a write does not bring them. */

/** The stored row as far as TypeORM needs it to tell its id and to find its relations. */
export function storedReferenceOf(change: Change): ObjectLiteral {
  const reference = {};
  for (const column of change.rules.metadata.columns) {
    const isNeeded = !column.isVirtualProperty && (column.isPrimary || !column.isVirtual);
    if (isNeeded) column.setEntityValue(reference, change.storedValue(column));
  }
  return reference;
}

/** What the relation's property holds, given the rows that TypeORM loaded for it. */
export const membersOf = ({ isOneToOne }: RelationMetadata, rows: unknown[]): unknown =>
  isOneToOne ? (rows[0] ?? null) : rows;

export async function loadMissingCollections({ runner, installation }: Session, change: Change): Promise<void> {
  for (const { path, relation } of missingCollections(change)) {
    if (!relation) continue;
    const rows: unknown[] = await installation.dataSource.relationLoader.load(
      relation,
      storedReferenceOf(change),
      runner,
    );
    (change.collections ??= new Map()).set(path, membersOf(relation, rows));
  }
}
