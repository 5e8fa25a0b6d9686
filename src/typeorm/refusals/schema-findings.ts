import type { Column, Fault } from '../../database/table';
import type { Finding } from '../../engine/finding';
import { extendPath } from '../../model/path';
import type { Spec } from '../../model/spec';
import type { EntityRules } from '../entities/entity-rules';
import { fieldsOf, readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { schemaSpec } from '../entities/schema-spec';
import type { Change } from '../rows/change';
import { whyUnreadable } from './column-causes';

/** Findings for what the schema refuses, where no declared rule speaks. */

/** @param text what was sent for the value, where that is known */
export function faultSpec(fault: Fault | 'NotNull', column: Column | undefined, text?: string): Spec {
  const { maxLength: max, range } = column ?? {};
  if (fault === 'Size') {
    return max === undefined ? schemaSpec(fault, {}, 'column') : schemaSpec(fault, { max }, 'max.characters');
  }
  if (fault === 'Range') return range ? schemaSpec(fault, range) : schemaSpec(fault, {}, 'column');
  if (fault === 'OneOf') return schemaSpec(fault, { values: column?.labels ?? [] });
  if (fault !== 'ColumnType') return schemaSpec(fault);
  const unreadable = (value: unknown): string | undefined => column && whyUnreadable(column, value, text);
  const publicParams = { type: column?.holds ?? 'value' };
  return { ...schemaSpec(fault, { type: column?.typeLabel ?? 'value' }), publicParams, unreadable };
}

/** The properties that stand for exactly these columns. A relation and its id column are two. */
function fieldsFor({ metadata }: EntityRules, names: readonly string[]): Field[] {
  const isMatch = ({ kind, columns }: Field): boolean =>
    kind !== 'embedded' &&
    columns.length > 0 &&
    columns.length === names.length &&
    columns.every((column) => names.includes(column.databaseName));
  return [...fieldsOf(metadata).values()].filter(isMatch);
}

/** Of a relation and its id column, the one that the caller gave. The relation's object is what TypeORM writes. */
export function blamedField(
  rules: EntityRules,
  names: readonly string[],
  given: object | undefined,
): Field | undefined {
  const fields = fieldsFor(rules, names);
  return fields.findLast((field) => readField(given, field) !== undefined) ?? fields[0];
}

export function fieldOfColumn(change: Change, column: ColumnMetadata): Field | undefined {
  const whole = column.relationMetadata && fieldsOf(change.rules.metadata).get(column.relationMetadata.propertyPath);
  return blamedField(change.rules, [column.databaseName], change.draft.given) ?? whole;
}

/** @param change absent where the row cannot be told */
export function schemaFinding(
  spec: Spec,
  rules: EntityRules,
  field: Field | undefined,
  change: Change | undefined,
): Finding {
  const draft = change?.draft;
  const container = field && rules.containers.get(field.path.slice(0, field.path.lastIndexOf('.') + 1));
  return {
    spec,
    path: extendPath(draft?.path, field?.path.split('.') ?? []),
    value: field && readField(draft?.given, field),
    object: draft?.given,
    origin: draft?.origin ?? { root: undefined },
    entity: (container ?? rules.root).type.model.name,
  };
}
