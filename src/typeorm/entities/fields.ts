import type { EntityMetadata } from 'typeorm';
import type { Declaration } from '../../database/table';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject, isRecord, isThenable } from '../../model/objects';
import { remember } from '../../model/remember';
import { toTarget } from '../../model/target';
import type { RuleTarget } from '../../model/target';

export type ColumnMetadata = EntityMetadata['columns'][number];
export type RelationMetadata = EntityMetadata['relations'][number];
export type EmbeddedMetadata = EntityMetadata['embeddeds'][number];

/** What a property of an entity, or of an embedded in it, stands for in the database. */
export interface Field {
  /** A `relation` has its key in this row; a `collection` is any other relation. A `transient` is not stored. */
  readonly kind: 'column' | 'relation' | 'collection' | 'embedded' | 'transient';
  /** From the entity: `address.city`. */
  readonly path: string;
  /** The key under which an object holds it. A lazy relation has its own. */
  readonly key: string;
  readonly columns: readonly ColumnMetadata[];
  readonly relation?: RelationMetadata;
  readonly embedded?: EmbeddedMetadata;
}

export const keyOfRelation = ({ isLazy, propertyName }: RelationMetadata): string =>
  isLazy ? `__${propertyName}__` : propertyName;

export const storedColumnsOf = (metadata: EntityMetadata): ColumnMetadata[] =>
  metadata.columns.filter((column) => !column.isVirtualProperty);

const fields = new WeakMap<EntityMetadata, Map<string, Field>>();

/** All but the transient ones, by path. */
export function fieldsOf(metadata: EntityMetadata): ReadonlyMap<string, Field> {
  return remember(fields, metadata, () => {
    const columns = metadata.columns.filter((column) => !column.isVirtual);
    const all = [
      ...columns.map((column): Field => ({
        kind: 'column',
        path: column.propertyPath,
        key: column.propertyName,
        columns: [column],
      })),
      ...metadata.relations.map((relation): Field => ({
        kind: relation.isWithJoinColumn ? 'relation' : 'collection',
        path: relation.propertyPath,
        key: keyOfRelation(relation),
        columns: relation.isWithJoinColumn ? relation.joinColumns : [],
        relation,
      })),
      ...metadata.allEmbeddeds.map((embedded): Field => ({
        kind: 'embedded',
        path: embedded.propertyPath,
        key: embedded.propertyName,
        columns: storedColumnsOf(metadata).filter((column) =>
          column.propertyPath.startsWith(`${embedded.propertyPath}.`),
        ),
        embedded,
      })),
    ];
    return new Map(all.map((field) => [field.path, field]));
  });
}

/** @param prefix the path of the embedded that names it, with a dot. Its own properties come before the entity's. */
export function fieldOf(metadata: EntityMetadata, prefix: string, name: string): Field {
  const known = fieldsOf(metadata);
  return known.get(prefix + name) ?? known.get(name) ?? ownFieldOf(metadata, prefix, name);
}

export function ownFieldOf(metadata: EntityMetadata, prefix: string, name: string): Field {
  return fieldsOf(metadata).get(prefix + name) ?? { kind: 'transient', path: prefix + name, key: name, columns: [] };
}

/** The entity, or the embedded in it, that has the property at this path. */
function ownerAt(entity: unknown, path: string): Record<string, unknown> | undefined {
  let owner = entity;
  if (path.includes('.')) for (const name of path.split('.').slice(0, -1)) owner = isObject(owner) && owner[name];
  return isObject(owner) ? owner : undefined;
}

/** What an object of the entity holds in the field. It never loads a lazy relation. */
export function readField(entity: unknown, { path, key }: Field): unknown {
  return ownerAt(entity, path)?.[key];
}

/** An object that stands for a row, as opposed to an id. */
export const isEntityLike = isRecord;

/** The value that a relation, given as an object or an id, has for one of its columns. */
export function referenceOf(column: ColumnMetadata, related: unknown): unknown {
  return isEntityLike(related) && column.referencedColumn ? readColumn(column.referencedColumn, related) : related;
}

/** As `column.getEntityValue`, which would load a lazy relation. */
export function readColumn(column: ColumnMetadata, entity: object): unknown {
  const relation = column.relationMetadata;
  if (!relation?.isLazy || column.propertyName !== relation.propertyName) return column.getEntityValue(entity);
  const owner = ownerAt(entity, relation.propertyPath) ?? {};
  const own: unknown = Object.getOwnPropertyDescriptor(owner, column.propertyName)?.value;
  const related = owner[keyOfRelation(relation)];
  return referenceOf(column, related === undefined && !isThenable(own) ? own : related);
}

/** @param via the relation that leads to it, which may refer to other columns than the primary key */
export function holdsOnlyId(metadata: EntityMetadata, entity: object, via?: RelationMetadata): boolean {
  const referenced = via?.isWithJoinColumn ? via.joinColumns.flatMap((column) => column.referencedColumn ?? []) : [];
  const isKey = (key: string): boolean =>
    [...metadata.primaryColumns, ...referenced].some((column) => column.propertyPath.split('.')[0] === key);
  const keys = Object.entries(entity).flatMap(([key, value]) => (value === undefined ? [] : key));
  return keys.length > 0 && keys.every(isKey);
}

/** A text that is the same for objects, or ids, of the same row. */
export function idKeyOf({ primaryColumns }: EntityMetadata, row: unknown): string {
  const id = primaryColumns.map((column) => (isEntityLike(row) ? readColumn(column, row) : row));
  return JSON.stringify(id.map((value) => (isObject(value) ? value : String(value))));
}

export const targetOf = (metadata: EntityMetadata): RuleTarget => toTarget(metadata.target) as RuleTarget;

export const rootOf = (metadata: EntityMetadata): EntityMetadata =>
  metadata.parentEntityMetadata ? rootOf(metadata.parentEntityMetadata) : metadata;

/** The entity and those that inherit from it in the same table. */
export const familyOf = (metadata: EntityMetadata): EntityMetadata[] => [metadata, ...metadata.childEntityMetadatas];

/** The entity in this one's table that a value of the discriminator names. */
export function entityNamed(metadata: EntityMetadata, name: unknown): EntityMetadata | undefined {
  return familyOf(rootOf(metadata)).find(({ discriminatorValue }) => String(discriminatorValue) === String(name));
}

const declarations = new WeakMap<EntityMetadata, Declaration>();

export function declarationOf(metadata: EntityMetadata): Declaration {
  const path = metadata.tablePath;
  let declaration = declarations.get(metadata);
  // Some applications choose a tenant or a shard by changing the path.
  if (declaration?.path !== path) {
    declaration = { path, columns: namesOf(familyOf(rootOf(metadata)).flatMap(storedColumnsOf)) };
    declarations.set(metadata, declaration);
  }
  return declaration;
}

export function primaryKeyOf(metadata: EntityMetadata): string[] {
  if (metadata.primaryColumns.length > 0) return namesOf(metadata.primaryColumns);
  const message = `${metadata.name} has no primary key, so the rows that its rules must read cannot be told apart. Give it one.`;
  throw new ConstraintDefinitionError('NO_PRIMARY_KEY', message);
}

export const namesOf = (columns: readonly ColumnMetadata[]): string[] => columns.map((column) => column.databaseName);

/** The database computes it from the rest of the row, or from other tables. */
export const isComputed = (column: ColumnMetadata): boolean =>
  column.asExpression !== undefined || column.isVirtualProperty;

/** An array is one value to such a column. */
export const holdsList = (column: ColumnMetadata): boolean => column.isArray || /json|array/.test(String(column.type));

/** The path of the column's property, or of its relation where it has none of its own. */
export const pathOfColumn = ({ isVirtual, relationMetadata, propertyPath }: ColumnMetadata): string =>
  (isVirtual && relationMetadata?.propertyPath) || propertyPath;
