import type { EntityMetadata } from 'typeorm';
import type { Unclean } from '../../engine/clean/cleaning';
import type { Origin } from '../../engine/graph-node';
import type { Path } from '../../model/path';
import { holdsOnlyId } from '../entities/fields';

/**
 * How much of a row is validated:
 * - `row`: all of it, with the changes laid over what is stored;
 * - `patch`: the rules whose inputs the changes touch;
 * - `keys`: only the unique keys that they touch;
 * - `stored`: the row as it is in the database.
 */
type Extent = 'row' | 'patch' | 'keys' | 'stored';

/** One row of a write, as TypeORM means to write it. Every kind of write is turned into a list of these. */
export interface Draft {
  readonly metadata: EntityMetadata;
  readonly operation: 'create' | 'update' | 'remove';
  readonly extent: Extent;
  /** What is written, by the column's name in the database, before its transformer. May hold `SqlValue` and `PendingKey`. */
  readonly values: ReadonlyMap<string, unknown>;
  readonly origin: Origin;
  readonly path?: Path;
  /** The caller's object. */
  readonly given?: object;
  /** The row as TypeORM read it: without a lock, hidden columns or most relations. */
  readonly loaded?: object;
  /** The primary key of a stored row. */
  readonly identifier?: object;
  /** The objects that relations will point at, by property path. */
  readonly related?: ReadonlyMap<string, object>;
  /** The relations that gain or lose `members`, or whose `content` is written by cascade. */
  readonly relations?: ReadonlyMap<string, 'members' | 'content'>;
  /** A remove that keeps the row. */
  readonly soft?: boolean;
  /** Earlier in the same `save`, another object changes this row. */
  readonly followsCopy?: boolean;
  /** The values that a cleaner could not read or, under `reportOnly`, would have changed. */
  readonly unclean?: readonly Unclean[];
  /** The same row before the listeners ran. */
  readonly early?: Draft;
}

export const NO_VALUES: ReadonlyMap<string, unknown> = new Map();

/** A cascaded `{ id }`. The caller means a stored row, but TypeORM takes one that it cannot find for a new row. */
export function isBareReference({ metadata, given, path }: Pick<Draft, 'metadata' | 'given' | 'path'>): boolean {
  return path !== undefined && given !== undefined && holdsOnlyId(metadata, given);
}

/** What an update writes to the discriminator of a table that several entities share. */
export function writtenKind({ metadata, values }: Pick<Draft, 'metadata' | 'values'>): unknown {
  return metadata.discriminatorColumn && values.get(metadata.discriminatorColumn.databaseName);
}

/** What a restore writes. */
export function restoredValues(metadata: EntityMetadata): ReadonlyMap<string, unknown> {
  const column = metadata.deleteDateColumn;
  return column ? new Map([[column.databaseName, null]]) : NO_VALUES;
}

/** A row that is validated as the database has it, with no caller's object behind it. */
export function storedDraft(metadata: EntityMetadata, operation: Draft['operation']): Draft {
  return { metadata, operation, extent: 'stored', values: NO_VALUES, origin: { root: undefined } };
}
