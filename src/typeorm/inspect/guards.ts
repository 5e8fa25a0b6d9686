import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../constraints/database';
import type { UniqueQuestion } from '../../constraints/database';
import type { ConstraintContext } from '../../model/context';
import type { Spec } from '../../model/spec';
import { columnsOf } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import type { ForeignKey, Table, UniqueIndex } from '../../postgres/table';
import type { PlacedRule } from '../entities/entity-rules';
import { namesOf, rootOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { defineExists, foreignKeyOf } from '../lookups/exists-rule';
import { defineUnique, indexOf, keyOf, placeOfUnique } from '../lookups/unique-rule';
import type { Session } from '../session';

/** Finds what stands behind a database rule in the live schema. */

export interface UniqueGuard {
  readonly type: 'unique';
  readonly question: UniqueQuestion;
  /** Absent where a `scope` function does not show its properties. */
  readonly key: Key | undefined;
  readonly index: UniqueIndex | undefined;
  /** No lock can stand in for the index. */
  readonly needsIndex: boolean;
}

/** One end of a foreign key. */
export interface End {
  readonly metadata: EntityMetadata;
  readonly table: Table;
  readonly columns: readonly ColumnMetadata[];
}

export interface ExistsGuard {
  readonly type: 'exists';
  /** Absent where the value is not held in columns of its own, as the elements of an array are not. */
  readonly from: End | undefined;
  readonly to: End;
  readonly foreignKey: ForeignKey | undefined;
}

/** `missing`: the database lacks a table or a column that the rule needs. */
type Guard = UniqueGuard | ExistsGuard | { readonly type: 'missing' };

const MISSING = { type: 'missing' } as const;

/** Stands for any context: whatever is read from it or called on it gives itself. */
const ANYTHING: unknown = new Proxy(() => undefined, {
  get: (_target, key) => (key === Symbol.toPrimitive ? () => '' : ANYTHING),
  apply: () => ANYTHING,
});

function scopeNamesOf({ scope }: UniqueQuestion): readonly string[] | undefined {
  try {
    return typeof scope === 'function' ? Object.keys(scope(ANYTHING as ConstraintContext)) : scope;
  } catch {
    return undefined;
  }
}

function endOf(session: Session, metadata: EntityMetadata, columns: readonly ColumnMetadata[]): End | undefined {
  const table = session.tableOf(metadata);
  const isThere = table && namesOf(columns).every((name) => table.columns.has(name));
  return isThere ? { metadata: rootOf(metadata), table, columns } : undefined;
}

function uniqueGuard(session: Session, placed: PlacedRule, spec: Spec, question: UniqueQuestion): Guard {
  const { installation } = session;
  const scopeNames = scopeNamesOf(question);
  const definition = defineUnique(installation.dataSource, placeOfUnique(placed, spec), scopeNames);
  const { metadata, field, scope, whereFields } = definition;
  const read = [field, ...scope.values(), ...whereFields.values()].flatMap(({ columns }) => columns);
  const { discriminatorColumn } = metadata;
  const table = endOf(session, metadata, discriminatorColumn ? [...read, discriminatorColumn] : read)?.table;
  if (!table) return MISSING;
  const key = keyOf(definition, table);
  const isNamedButAbsent = question.constraint && !table.uniqueIndexes.some(({ name }) => name === question.constraint);
  return {
    type: 'unique',
    question,
    key: scopeNames && key,
    index: isNamedButAbsent ? undefined : indexOf(definition, key),
    needsIndex:
      question.constraint !== undefined ||
      !(question.precheck ?? installation.precheck) ||
      columnsOf(key).some((name) => table.columns.get(name)?.generated),
  };
}

/** The columns of the junction table that point at the members of a many-to-many relation. */
function linkOf({ field }: PlacedRule, target: EntityMetadata): Omit<End, 'table'> | undefined {
  const relation = field?.relation;
  const metadata = relation?.junctionEntityMetadata;
  if (!metadata || rootOf(relation.inverseEntityMetadata) !== rootOf(target)) return undefined;
  return { metadata, columns: relation.isOwning ? metadata.inverseColumns : metadata.ownerColumns };
}

function existsGuard(session: Session, placed: PlacedRule, spec: Spec): Guard {
  const { metadata, columns, source } = defineExists(session.installation.dataSource, placed.rule, spec, placed.field);
  const own = source ? { metadata: placed.holder.metadata, columns: source.columns } : linkOf(placed, metadata);
  const paired = source?.kind === 'column' ? undefined : own?.columns.flatMap((each) => each.referencedColumn ?? []);
  const from = own && endOf(session, own.metadata, own.columns);
  const to = endOf(session, metadata, paired ?? columns);
  if (!to || (own && !from)) return MISSING;
  const foreignKey = foreignKeyOf(from?.table, from?.columns, to.table, to.columns);
  return { type: 'exists', from, to, foreignKey };
}

/** Nothing for a constraint that is no lookup, and for an `IsUnique` that looks in another entity. */
export function guardOf(session: Session, placed: PlacedRule, spec: Spec): Guard | undefined {
  const question = questionOf(spec);
  if (question?.type === 'exists') return existsGuard(session, placed, spec);
  return question && placed.uniques.includes(spec) ? uniqueGuard(session, placed, spec, question) : undefined;
}
