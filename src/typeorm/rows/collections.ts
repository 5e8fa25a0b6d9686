import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { toPlainData } from '../../model/plain-data';
import { readField } from '../entities/fields';
import type { Field, RelationMetadata } from '../entities/fields';
import type { Session } from '../session/session';
import type { Change } from './change';

/** Reads the collections that rules name as inputs. */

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
const membersOf = ({ isOneToOne }: RelationMetadata, rows: unknown[]): unknown =>
  isOneToOne ? (rows[0] ?? null) : rows;

/** Loads the collection of several rows in one query, and gives it for each that the query can tell by its key. */
async function joinMembers(
  { manager }: Session,
  field: Field,
  metadata: EntityMetadata,
  references: ObjectLiteral[],
): Promise<unknown[]> {
  const keyOf = (row: ObjectLiteral): string => JSON.stringify(toPlainData(metadata.getEntityIdMap(row)));
  const owners = await manager
    .createQueryBuilder<ObjectLiteral>(metadata.target, 'owner')
    .leftJoinAndSelect(`owner.${field.path}`, 'member')
    // It comes after the join, so that it brings soft-deleted owners, but not soft-deleted members.
    .withDeleted()
    .whereInIds(references.map((reference) => metadata.getEntityIdMap(reference)))
    .getMany();
  const loaded = new Map(owners.map((owner) => [keyOf(owner), readField(owner, field)]));
  return references.map((reference) => loaded.get(keyOf(reference)));
}

/** @param changes rows of one entity */
export async function loadCollections(
  session: Session,
  changes: readonly Change[],
  fields: readonly Field[],
): Promise<void> {
  const { runner, installation } = session;
  for (const field of fields) {
    const relation = field.relation as RelationMetadata;
    const references = changes.map(storedReferenceOf);
    const joined = changes.length > 1 ? await joinMembers(session, field, changes[0].rules.metadata, references) : [];
    for (const [at, change] of changes.entries()) {
      const members =
        joined[at] === undefined
          ? membersOf(relation, await installation.dataSource.relationLoader.load(relation, references[at], runner))
          : joined[at];
      (change.collections ??= new Map()).set(field.path, members);
    }
  }
}
