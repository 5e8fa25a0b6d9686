import type { EntityMetadata } from 'typeorm';
import { NO_VALUES, restoredValues } from '../drafts/draft';
import type { Draft } from '../drafts/draft';
import { isComputed, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { Change } from '../rows/change';

/** Makes the drafts of typical writes. Their values are placeholders, which no rule and no transformer gets to see. */

export const PLACEHOLDER = '1';

/** It changes each column that it writes. */
export class Sample extends Change {
  override changesColumn(column: ColumnMetadata): boolean {
    return this.writes(column);
  }
}

/** Gives the columns for which a caller gives values. TypeORM or the database fills the others. */
export const givenColumnsOf = (metadata: EntityMetadata): ColumnMetadata[] =>
  storedColumnsOf(metadata).filter(
    (column) =>
      !(column.isGenerated || column.isDiscriminator || column.isVersion || isComputed(column)) &&
      !(column.isCreateDate || column.isUpdateDate || column.isDeleteDate) &&
      !(column.isVirtual && !column.relationMetadata),
  );

const origin = { root: undefined };

const valuesOf = (columns: readonly ColumnMetadata[], value: unknown = PLACEHOLDER): Draft['values'] =>
  new Map(columns.map(({ databaseName }) => [databaseName, value]));

function objectOf(columns: readonly ColumnMetadata[]): object {
  const row = {};
  for (const column of columns) column.setEntityValue(row, PLACEHOLDER);
  return row;
}

/** It is what `save` and `remove` know of a stored row, once TypeORM has loaded it. */
export function asLoaded(draft: Draft): Draft {
  const { columns, primaryColumns } = draft.metadata;
  const loaded = objectOf(columns.filter(({ isSelect }) => isSelect));
  const extent = draft.extent === 'patch' ? 'row' : draft.extent;
  return { ...draft, extent, loaded, given: loaded, identifier: objectOf(primaryColumns) };
}

export function creation(metadata: EntityMetadata): Draft {
  const values = valuesOf(givenColumnsOf(metadata).filter(({ isInsert }) => isInsert));
  return { metadata, operation: 'create', extent: 'row', values, origin };
}

export function patch(metadata: EntityMetadata, columns: readonly ColumnMetadata[], value?: unknown): Draft {
  return { metadata, operation: 'update', extent: 'patch', values: valuesOf(columns, value), origin };
}

export function removal(metadata: EntityMetadata, soft: boolean): Draft {
  return { metadata, operation: 'remove', extent: 'stored', values: NO_VALUES, soft, origin };
}

export function restoration(metadata: EntityMetadata): Draft {
  return { metadata, operation: 'update', extent: 'keys', values: restoredValues(metadata), origin };
}
