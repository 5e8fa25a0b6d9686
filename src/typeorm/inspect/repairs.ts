import { createHash } from 'node:crypto';
import { getMetadataArgsStorage } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import { createIndexSql } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { quote } from '../../postgres/sql';
import { sameColumns } from '../../postgres/table';
import type { Table, TableColumn } from '../../postgres/table';
import { namesOf, rootOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { End } from './guards';

/** What an entity must declare, or TypeORM's `migration:generate` undoes a repair. */
interface EntityEdit {
  readonly entity: string;
  /** A decorator for the class, an entry for a list of the `EntitySchema`, or options of a property's column. */
  readonly place: 'class' | 'indices' | 'foreignKeys' | 'column';
  readonly property?: string;
  readonly code: string;
}

/** A change to the schema. */
export interface Repair {
  readonly up: string;
  readonly down: string;
  readonly edit?: EntityEdit;
}

export const LONGEST_NAME = 63;
const LONGEST_VARCHAR = 10_485_760;

/** The hash of what is created keeps two names apart, however they are cut. */
function nameFor(words: readonly string[], definition: string): string {
  const suffix = `_${createHash('sha256').update(definition).digest('hex').slice(0, 8)}`;
  let name = '';
  for (const character of words.join('_').replace(/[^\p{L}\p{N}]+/gu, '_')) {
    if (Buffer.byteLength(name + character + suffix) > LONGEST_NAME) break;
    name += character;
  }
  return name + suffix;
}

const literal = (text: string): string => `'${JSON.stringify(text).slice(1, -1).replaceAll("'", "\\'")}'`;
const listOf = ({ columns }: End): string => `[${namesOf(columns).map(literal).join(', ')}]`;
const columnsSql = (names: readonly string[]): string => `(${names.map(quote).join(', ')})`;
const deferralSql = (deferrable: string | undefined): string => (deferrable ? ` DEFERRABLE ${deferrable}` : '');

function isDecorated({ target }: EntityMetadata): boolean {
  return getMetadataArgsStorage().tables.some((table) => table.target === target);
}

function editOf(
  metadata: EntityMetadata,
  decorator: string,
  list: EntityEdit['place'],
  entry: string,
): EntityEdit | undefined {
  const { name } = metadata;
  if (!rootOf(metadata).synchronize) return undefined;
  return isDecorated(metadata)
    ? { entity: name, place: 'class', code: decorator }
    : { entity: name, place: list, code: entry };
}

function addConstraint({ sql }: Table, name: string, definition: string): Repair {
  return {
    up: `ALTER TABLE ${sql} ADD CONSTRAINT ${quote(name)} ${definition}`,
    down: `ALTER TABLE ${sql} DROP CONSTRAINT ${quote(name)}`,
  };
}

/** It is over whole columns and all rows, as the key that a foreign key refers to must be. */
export const isPlain = ({ parts, where }: Key): boolean => where.length === 0 && parts.every(({ lower }) => !lower);

/** An index that the entity already declares keeps TypeORM's name and form. */
export function addIndex(metadata: EntityMetadata, key: Key, givenName?: string): Repair & { readonly name: string } {
  const names = key.parts.map(({ column }) => column);
  const isSame = ({ name, columns }: { name: string; columns: ColumnMetadata[] }): boolean =>
    isPlain(key) && !key.nullsEqual && sameColumns(namesOf(columns), names) && name === (givenName ?? name);
  const unique = metadata.uniques.find(isSame);
  if (unique) {
    const definition = `UNIQUE ${columnsSql(namesOf(unique.columns))}${deferralSql(unique.deferrable)}`;
    return { name: unique.name, ...addConstraint(key.table, unique.name, definition) };
  }
  const name =
    givenName ??
    metadata.indices.find((index) => index.isUnique && !index.where && isSame(index))?.name ??
    nameFor(['UQ', key.table.name, ...names], createIndexSql(key));
  const options = 'synchronize: false';
  return {
    name,
    up: createIndexSql(key, name),
    down: `DROP INDEX ${[...metadata.tablePath.split('.').slice(0, -1), name].map(quote).join('.')}`,
    edit: metadata.indices.some((index) => index.name === name)
      ? undefined
      : editOf(
          metadata,
          `@Index(${literal(name)}, { ${options} })`,
          'indices',
          `{ name: ${literal(name)}, ${options} }`,
        ),
  };
}

/**
 * Gives the fix in words where TypeORM cannot be told of the key, and would drop it.
 *
 * @param holder the entity that has the rule
 */
export function addForeignKey(holder: EntityMetadata, from: End, to: End): Repair | string {
  const [own, referenced] = [namesOf(from.columns), namesOf(to.columns)];
  const definition = `FOREIGN KEY ${columnsSql(own)} REFERENCES ${to.table.sql} ${columnsSql(referenced)}`;
  const declared = from.metadata.foreignKeys.find(
    (key) =>
      key.referencedTablePath === to.metadata.tablePath &&
      sameColumns(key.columnNames, own) &&
      sameColumns(key.referencedColumnNames, referenced),
  );
  if (declared) {
    const actions = `ON DELETE ${declared.onDelete ?? 'NO ACTION'} ON UPDATE ${declared.onUpdate ?? 'NO ACTION'}`;
    return addConstraint(from.table, declared.name, `${definition} ${actions}${deferralSql(declared.deferrable)}`);
  }
  if (from.metadata.isJunction) {
    return 'Remove "createForeignKeyConstraints: false" from the relation, and run "typeorm migration:generate".';
  }
  if (from.metadata.synchronize && isDecorated(from.metadata) !== isDecorated(to.metadata)) {
    return `Define ${holder.name} and ${to.metadata.name} in one way: TypeORM cannot link a class and an EntitySchema.`;
  }
  const name = nameFor(['FK', from.table.name, ...own], from.table.sql + definition);
  const target = literal(to.metadata.targetName);
  return {
    ...addConstraint(from.table, name, definition),
    edit: editOf(
      holder,
      `@ForeignKey(${target}, ${listOf(from)}, ${listOf(to)}, { name: ${literal(name)} })`,
      'foreignKeys',
      `{ name: ${literal(name)}, target: ${target}, columnNames: ${listOf(from)}, referencedColumnNames: ${listOf(to)} }`,
    ),
  };
}

/** With no USING clause, `down` fails on a longer value, where a cast would cut it. */
export function widenColumn(metadata: EntityMetadata, table: Table, source: ColumnMetadata, length: number): Repair {
  const column = table.columns.get(source.databaseName) as TableColumn;
  const alter = (type: string): string =>
    `ALTER TABLE ${table.sql} ALTER COLUMN ${quote(column.name)} TYPE ${type}` +
    (column.collation ? ` COLLATE ${column.collation}` : '');
  // The entity may already ask for more than the rule does.
  const declared = source.length ? Number(source.length) : column.type === 'varchar' ? Infinity : 1;
  const wanted = Math.max(length, declared);
  const unlimited = source.type === 'text' || declared !== Infinity ? 'text' : 'character varying';
  const type = wanted > LONGEST_VARCHAR ? unlimited : column.sqlType.replace(/\(\d+\).*/, `(${wanted})`);
  const code = wanted > LONGEST_VARCHAR ? `type: 'text', length: undefined` : `length: ${wanted}`;
  return {
    up: alter(column.array ? `${type}[]` : type),
    down: alter(column.sqlType),
    edit:
      wanted === declared || !rootOf(metadata).synchronize
        ? undefined
        : { entity: metadata.name, place: 'column', property: source.propertyPath, code },
  };
}

export function describeEdit({ entity, place, property, code }: EntityEdit): string {
  if (place === 'column') return `set ${code} on the column of ${entity}.${property}`;
  return place === 'class' ? `add ${code} to the class ${entity}` : `add ${code} to the "${place}" of ${entity}`;
}
