import type { ObjectLiteral } from 'typeorm';
import { toPlainData } from '../../model/plain-data';
import { remember } from '../../model/remember';
import { isCascade, namedInputs } from '../entities/entity-rules';
import { readField } from '../entities/fields';
import type { Field, RelationMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import { membersOf, storedReferenceOf } from '../rows/collections';
import type { Session } from '../session';

function collectionsOf({ reach }: Change): Field[] {
  const inputs = reach.rules.filter((placed) => !isCascade(placed)).flatMap(namedInputs);
  return [...new Set(inputs)].filter(({ kind }) => kind === 'collection');
}

async function load({ manager, runner, installation }: Session, field: Field, changes: Change[]): Promise<void> {
  const { metadata } = changes[0].rules;
  const relation = field.relation as RelationMetadata;
  const keyOf = (row: ObjectLiteral): string => JSON.stringify(toPlainData(metadata.getEntityIdMap(row)));
  const references = changes.map(storedReferenceOf);
  const owners = await manager
    .createQueryBuilder<ObjectLiteral>(metadata.target, 'owner')
    .leftJoinAndSelect(`owner.${field.path}`, 'member')
    // After the join, so that it brings soft-deleted owners, but not soft-deleted members.
    .withDeleted()
    .whereInIds(references.map((reference) => metadata.getEntityIdMap(reference)))
    .getMany();
  const loaded = new Map(owners.map((owner) => [keyOf(owner), readField(owner, field)]));
  for (const [at, change] of changes.entries()) {
    let members = loaded.get(keyOf(references[at]));
    // A key that is a relation is not among what the query loads.
    if (members === undefined) {
      const rows: unknown[] = await installation.dataSource.relationLoader.load(relation, references[at], runner);
      members = membersOf(relation, rows);
    }
    (change.collections ??= new Map()).set(field.path, members);
  }
}

/** Loads the collections that rules name as inputs, with one query for each on a page of rows. */
export async function loadCollections(session: Session, changes: readonly Change[]): Promise<void> {
  const byEntity = new Map<unknown, Change[]>();
  for (const change of changes) remember(byEntity, change.rules, () => []).push(change);
  for (const group of byEntity.values()) for (const field of collectionsOf(group[0])) await load(session, field, group);
}
