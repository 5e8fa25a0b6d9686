import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import type { UniqueQuestion } from '../../../constraints/database';
import { isPlain } from '../../../database/key';
import type { Key } from '../../../database/key';
import type { SchemaChanges } from '../../../database/schema-change';
import { sameColumns } from '../../../database/table';
import type { UniqueIndex } from '../../../database/table';
import type { ConstraintContext } from '../../../model/context';
import type { Spec } from '../../../model/spec';
import type { PlacedRule } from '../../entities/entity-rules';
import { namesOf, rootOf } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import type { Session } from '../../session/session';
import { MISSING_FROM_SCHEMA } from '../kind';
import type { Guarantee } from '../kind';
import { editOf, literal, nameFor } from '../repair';
import type { Repair } from '../repair';
import { liveTableOf } from '../schema-report';
import type { RuleUse, SchemaReport } from '../schema-report';
import { defineUnique, indexOf, indexStatementOf, keyOf, placeOfUnique, whyOnlyIndex } from './rule';

/** Finds what stands behind an `IsUnique` in the live schema, and what is missing. */

interface Backing {
  readonly question: UniqueQuestion;
  /** It is absent where a `scope` function does not show its properties. */
  readonly key: Key | undefined;
  readonly index: UniqueIndex | undefined;
  /** No lock can stand in for the index. */
  readonly needsIndex: boolean;
}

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

/** Gives `undefined` where the database lacks a table or a column that the rule needs. */
function backingOf(session: Session, placed: PlacedRule, spec: Spec): Backing | undefined {
  const question = questionOf(spec) as UniqueQuestion;
  const scopeNames = scopeNamesOf(question);
  const definition = defineUnique(session.installation, placeOfUnique(placed, spec), scopeNames);
  const { metadata, field, scope, whereFields } = definition;
  const read = [field, ...scope.values(), ...whereFields.values()].flatMap(({ columns }) => columns);
  const { discriminatorColumn } = metadata;
  const table = liveTableOf(session, metadata, discriminatorColumn ? [...read, discriminatorColumn] : read);
  if (!table) return undefined;
  const key = keyOf(definition, table);
  const isNamedButAbsent = question.constraint && !table.uniqueIndexes.some(({ name }) => name === question.constraint);
  return {
    question,
    key: scopeNames && key,
    index: isNamedButAbsent ? undefined : indexOf(session, definition, key),
    needsIndex: question.constraint !== undefined || whyOnlyIndex(session, question, key) !== undefined,
  };
}

export function guaranteeOfUnique(session: Session, placed: PlacedRule, spec: Spec): Guarantee | undefined {
  if (!placed.ownKeys.includes(spec)) return undefined;
  const backing = backingOf(session, placed, spec);
  if (!backing) return MISSING_FROM_SCHEMA;
  if (backing.index) return { kind: 'index', name: backing.index.name };
  return backing.needsIndex ? { kind: 'missing', name: 'index' } : { kind: 'advisory lock' };
}

/** An index that the entity already declares keeps TypeORM's name and form. */
function addIndex(
  changes: SchemaChanges,
  metadata: EntityMetadata,
  key: Key,
  givenName?: string,
): Repair & { readonly name: string } {
  const names = key.parts.map(({ column }) => column);
  const isSame = ({ name, columns }: { name: string; columns: ColumnMetadata[] }): boolean =>
    isPlain(key) && !key.nullsEqual && sameColumns(namesOf(columns), names) && name === (givenName ?? name);
  const unique = metadata.uniques.find(isSame);
  if (unique)
    return {
      name: unique.name,
      ...changes.addUnique(key.table, unique.name, namesOf(unique.columns), unique.deferrable),
    };
  const name =
    givenName ??
    metadata.indices.find((index) => index.isUnique && !index.where && isSame(index))?.name ??
    nameFor(changes, ['UQ', key.table.name, ...names], changes.indexStatement(key));
  const options = 'synchronize: false';
  const edit = metadata.indices.some((index) => index.name === name)
    ? undefined
    : editOf(metadata, `@Index(${literal(name)}, { ${options} })`, 'indices', `{ name: ${literal(name)}, ${options} }`);
  return { name, ...changes.addIndex(key, name), edit };
}

function remedyFor(report: SchemaReport, metadata: EntityMetadata, { key, question }: Backing): Repair | string {
  if (!key) return 'Its "scope" function fails without a real context. Create the index, and name it in "constraint".';
  const { kind, quoted } = key.table;
  if (kind === 'view')
    return `${quoted} is a view. Create the index on the table behind it, and show its columns as they are.`;
  if (kind === 'parent')
    return `An index does not cover the tables that inherit from ${quoted}. Use a partitioned table.`;
  const { dialect, enforcement } = report.session.database;
  const obstacle = enforcement.changes.obstacleTo(key);
  if (obstacle) return obstacle;
  const repair = addIndex(enforcement.changes, metadata, key, question.constraint);
  const { longestName } = enforcement.changes;
  if (Buffer.byteLength(repair.name) > longestName) return `Give its index a name of at most ${longestName} bytes.`;
  const namesake = key.table.uniqueIndexes.find(({ name }) => name === repair.name);
  if (namesake) {
    const name = dialect.quote(repair.name);
    return namesake.valid
      ? `If the index ${name} enforces it, name that index in the rule's "constraint". If not, drop it.`
      : `The index ${name} is invalid. Remove the duplicates that "audit" lists, then REINDEX it.`;
  }
  report.planned.push(key);
  return repair;
}

export function checkUnique(report: SchemaReport, { placed, spec, entity, path, always }: RuleUse): void {
  const backing = placed.ownKeys.includes(spec) ? backingOf(report.session, placed, spec) : undefined;
  const { hasPolicies } = report.session.tableOf(placed.container.metadata).access;
  if (!backing || backing.index || !(always || backing.needsIndex || hasPolicies)) return;
  const { key, needsIndex, question } = backing;
  const consequence = needsIndex
    ? 'writes fail'
    : hasPolicies
      ? 'a duplicate is accepted where a row-level security policy hides the other row'
      : 'only a lock guards it, which raw SQL does not take';
  const message = `@IsUnique has no matching unique index, so ${consequence}.`;
  const root = rootOf(placed.container.metadata);
  const sorted = key && { ...key, parts: key.parts.toSorted((a, b) => a.column.localeCompare(b.column)) };
  const identity = sorted ? indexStatementOf(report.session, sorted) : `${root.name} ${path}`;
  const finding = { code: 'MISSING_INDEX', entity, path, message } as const;
  report.add(`${identity} ${question.constraint}`, finding, remedyFor(report, root, backing));
}
