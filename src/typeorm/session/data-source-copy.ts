import type { DataSource } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { dataSourceOf } from '../internals/runner';

/**
 * An application may copy its data source for each request, with `Object.create`, `Object.assign` or a Proxy. Such a
 * copy has the validation of its original.
 */

/** A driver keeps the data source that built it, and gives that one to each of its query runners. */
export const originalOf = (dataSource: DataSource): DataSource => dataSourceOf(dataSource.driver) ?? dataSource;

/** Looks for the entry of the original. A copy that has a driver of its own still has its metadata or its prototype. */
export function entryOfOriginal<T>(entries: WeakMap<DataSource, T>, copy: DataSource): T | undefined {
  const [metadata] = copy.entityMetadatas;
  let entry = entries.get(originalOf(copy)) ?? (metadata && entries.get(dataSourceOf(metadata)));
  for (let at: unknown = copy; at && !entry; at = Object.getPrototypeOf(at)) entry = entries.get(at as DataSource);
  return entry;
}

/** Rules are bound to the entities of the original, so with other entities they would ask the wrong tables. */
export function demandSameEntities(copy: DataSource, original: DataSource): void {
  if (copy === original) return;
  const other = copy.entityMetadatas.find(
    ({ target }) => !original.hasMetadata(target) || copy.getMetadata(target) !== original.getMetadata(target),
  );
  if (!other) return;
  throw new ConstraintDefinitionError(
    'COPIED_DATA_SOURCE',
    `This copy of a DataSource has metadata of its own for ${other.name}, so its writes cannot be validated. ` +
      'Create it with new DataSource(options), and call installValidation on that.',
  );
}
