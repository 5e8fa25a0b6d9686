import type { EntityMetadata } from 'typeorm';
import type { Enforcement } from '../../database/dialect';
import { columnOf } from '../../database/key';
import type { Key } from '../../database/key';
import type { SchemaChange } from '../../database/schema-change';
import type { Likeness, ValueKind } from '../../database/schema-objects';
import type { Table, TableConstraint } from '../../database/table';
import type { ColumnMetadata } from '../entities/fields';
import type { Setup } from '../entities/setup';

/** Gives an entity's table, either as the database has it or as the entities declare it. */
export type Tables = (metadata: EntityMetadata) => Table;

/** What is known of a schema before any connection is involved. */
export interface Blueprint {
  readonly setup: Setup;
  readonly enforcement: Enforcement;
  readonly tableOf: Tables;
  /** The keys that the rules before this one make unique. */
  readonly keys: Key[];
}

/** An index or a constraint that would hold a rule. */
export interface Implication {
  readonly kind: TableConstraint['kind'];
  /** It is set where it makes a key unique, to which a foreign key can then refer. */
  readonly key?: Key;
  /** Its name shows these, after the table's. */
  readonly words: readonly string[];
  /** It tells this from any other of the table. Names are hashed from it, so its spelling must never change. */
  readonly content: string;
  /** The columns that it reads, at both ends of a foreign key. */
  readonly columns: readonly ColumnMetadata[];
  /** A row with a null in one of these columns can still collide with another. */
  readonly nullMatchesIn?: readonly string[];
  /** Tells whether it also holds the rows of an entity of the same table that does not declare the rule. */
  binds?(member: EntityMetadata): boolean;
  create(name: string, tableOf: Tables): SchemaChange;
  /** Tells how far a constraint of the table does the same job. The tables must have all its columns. */
  compare(constraint: TableConstraint, tableOf: Tables): Likeness | undefined;
}

/** The driver spells a Date in the time zone of the process, which must not decide a name. */
function spellValue(kind: ValueKind, text: string | null): string | null {
  const time = text?.match(/^(\d{4}-\d\d-\d\dT[\d:.]+)[+-]\d\d:\d\d$/);
  if (!time || Number.isNaN(Date.parse(time[0]))) return text;
  return kind === 'instant' ? new Date(time[0]).toISOString() : kind === 'moment' ? time[1] : text;
}

/** The order of the conditions, and of their values, does not change which rows meet them. */
export function spellConditions({ enforcement }: Blueprint, key: Key): string[] {
  const spelt = key.where.map(({ column, operator, values }) => {
    const kind = enforcement.objects.kindOf(columnOf(key, column));
    return JSON.stringify([column, operator, values.map((text) => spellValue(kind, text)).sort()]);
  });
  return spelt.sort();
}
