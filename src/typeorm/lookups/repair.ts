import { createHash } from 'node:crypto';
import { getMetadataArgsStorage } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import type { SchemaChange, SchemaChanges } from '../../database/schema-change';
import { rootOf } from '../entities/fields';

/** What an entity must declare, or TypeORM's `migration:generate` undoes a repair. */
interface EntityEdit {
  readonly entity: string;
  /** A decorator for the class, an entry for a list of the `EntitySchema`, or options of a property's column. */
  readonly place: 'class' | 'indices' | 'foreignKeys' | 'exclusions' | 'column';
  readonly property?: string;
  readonly code: string;
}

export interface Repair extends SchemaChange {
  readonly edit?: EntityEdit;
}

/** The hash of what is created keeps two names apart, however they are cut. */
export function nameFor({ longestName }: SchemaChanges, words: readonly string[], definition: string): string {
  const suffix = `_${createHash('sha256').update(definition).digest('hex').slice(0, 8)}`;
  let name = '';
  for (const character of words.join('_').replace(/[^\p{L}\p{N}]+/gu, '_')) {
    if (Buffer.byteLength(name + character + suffix) > longestName) break;
    name += character;
  }
  return name + suffix;
}

export const literal = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;

export function isDecorated({ target }: EntityMetadata): boolean {
  return getMetadataArgsStorage().tables.some((table) => table.target === target);
}

export function editOf(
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

export function describeEdit({ entity, place, property, code }: EntityEdit): string {
  if (place === 'column') return `set ${code} on the column of ${entity}.${property}`;
  return place === 'class' ? `add ${code} to the class ${entity}` : `add ${code} to the "${place}" of ${entity}`;
}
