import type { EntityMetadata } from 'typeorm';
import { PendingKey } from '../../database/candidates';
import { columnOf } from '../../database/key';
import type { Condition } from '../../database/key';
import { isFault } from '../../database/table';
import type { Table } from '../../database/table';
import type { Fields } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/objects';
import type { Rule } from '../../model/rule';
import type { Spec } from '../../model/spec';
import { suggest } from '../../model/suggest';
import { nameOf, placeOf, toTarget } from '../../model/target';
import { familyOf, fieldOf, fieldsOf, holdsList, referenceOf } from './fields';
import type { ColumnMetadata, Field } from './fields';
import { isOperator, testOf } from './operators';
import type { Test } from './operators';
import type { Setup } from './setup';

/** Finds what the options of a database rule name in the data source, or says what is wrong with them. */
export class Resolver {
  readonly setup: Setup;
  private readonly label: string;

  constructor(setup: Setup, rule: Rule, spec: Spec) {
    this.setup = setup;
    this.label = `${placeOf(rule.owner, rule.property)}: @${spec.code}`;
  }

  mistake(code: string, problem: string): ConstraintDefinitionError {
    return new ConstraintDefinitionError(code, `${this.label} ${problem}`);
  }

  entity(reference: () => unknown): EntityMetadata {
    const target = toTarget(reference());
    if (target !== undefined && this.setup.dataSource.hasMetadata(target))
      return this.setup.dataSource.getMetadata(target);
    const problem =
      target === undefined
        ? 'has a function that gives no entity. Write () => User.'
        : `refers to ${nameOf(target)}, which the data source does not have. Add it to "entities".`;
    throw this.mistake('UNKNOWN_ENTITY', problem);
  }

  /** @param role what the rule calls it: `scope` */
  field(metadata: EntityMetadata, prefix: string, name: string, role: string): Field {
    const field = fieldOf(metadata, prefix, name);
    if (field.columns.length > 0) return field;
    const stored = [...fieldsOf(metadata).values()].filter((each) => each.columns.length > 0);
    const names = stored.map(({ path }) => (path.startsWith(prefix) ? path.slice(prefix.length) : path));
    const byColumn = stored.find(
      ({ columns, kind }) => kind !== 'embedded' && columns.some((column) => column.databaseName === name),
    );
    const what =
      field.kind === 'collection'
        ? `has no column in ${metadata.name}`
        : `is not a property of ${metadata.name} with a column`;
    throw this.mistake(
      'UNKNOWN_PROPERTY',
      `has the ${role} "${name}", which ${what}. ${suggest(byColumn?.path ?? name, names)}`,
    );
  }

  /** A lost context must never widen a lookup, so `undefined` is a mistake. */
  entries(conditions: unknown, role: string): [string, unknown][] {
    if (!isObject(conditions) || Array.isArray(conditions) || typeof conditions.then === 'function') {
      throw this.mistake(
        'INVALID_PARAMETER',
        `has a "${role}" that gives no object. Return one such as { ownerId }, without a promise.`,
      );
    }
    const entries = Object.entries(conditions as Fields);
    for (const [name, value] of entries) {
      if (value === undefined) {
        throw this.mistake(
          'UNDEFINED_CONDITION',
          `has undefined for "${name}" in its "${role}". Pass the context that it needs, or give null to match null.`,
        );
      }
      if (role !== 'where' && isOperator(value)) {
        throw this.mistake(
          'INVALID_PARAMETER',
          `has a find operator for "${name}" in its "${role}". Give a value or null.`,
        );
      }
    }
    return entries;
  }

  /** The text of a property's value in one of its columns. It is `undefined` where the column cannot be given that value. */
  text(field: Field, column: ColumnMetadata, value: unknown): string | null | undefined {
    if (value === null) return null;
    const own = field.relation
      ? referenceOf(column, value)
      : field.embedded
        ? this.inEmbedded(field, column, value)
        : value;
    if (isOperator(own)) throw this.badCondition(field, 'an operator inside a value. Put it on the property itself');
    return own === undefined ? undefined : this.columnText(column, own);
  }

  private inEmbedded({ path }: Field, column: ColumnMetadata, value: unknown): unknown {
    return column.getEntityValue(path.split('.').reduceRight((inner, name) => ({ [name]: inner }), value) as object);
  }

  columnText(column: ColumnMetadata, value: unknown): string | null | undefined {
    if (value instanceof PendingKey) return undefined;
    this.checkComparable(column, value);
    return this.setup.codec.text(column, value);
  }

  checkComparable(column: ColumnMetadata, value: unknown): void {
    if (value == null || !this.setup.codec.storesDifferentlyEachTime(column, value)) return;
    throw this.mistake(
      'INCOMPARABLE_COLUMN',
      `cannot compare "${column.propertyPath}", whose transformer stores one value differently each time. ` +
        'Store a deterministic hash in a column beside it, and put the rule there.',
    );
  }

  private badCondition({ path }: Field, problem: string, code = 'INVALID_PARAMETER'): ConstraintDefinitionError {
    return this.mistake(code, `has a "where" that gives "${path}" ${problem}.`);
  }

  private testOf(field: Field, value: unknown): Test {
    const test = testOf(value);
    if (typeof test !== 'string') return test;
    // In a mapping file, an object that only looks like an operator may be the value of a JSON column.
    const { literal } = value as { literal?: unknown };
    if (literal && /json/.test(String(field.columns[0].type))) return { operator: undefined, operand: literal };
    throw this.badCondition(field, test);
  }

  /** Alternatives that the column cannot be given are left out: they match nothing. */
  conditions(field: Field, value: unknown): Condition[] {
    const {
      operator,
      operand,
      isList = Array.isArray(operand) && !field.columns.some(holdsList),
    } = this.testOf(field, value);
    const given = isList ? (operand as unknown[]) : [operand];
    if (isOperator(value) && given.includes(undefined))
      throw this.badCondition(
        field,
        'an operator with undefined. Pass the context that it needs',
        'UNDEFINED_CONDITION',
      );
    if (given.some(isOperator))
      throw this.badCondition(field, 'an operator inside a list or a comparison. Give values');
    // Nothing is in an empty list, not even null.
    if (operator === 'not' && given.length === 0) return [];
    const isPresence = operator === 'not' && operand === null && field.relation !== undefined;
    if ((isList || operator) && !isPresence && field.columns.length > 1) {
      throw this.mistake(
        'INVALID_PARAMETER',
        `has several values for "${field.path}", which has several columns. Give one.`,
      );
    }
    return field.columns.map((column) => ({
      column: column.databaseName,
      ...(operator && { operator }),
      values: given
        .map((each) => this.text(field, column, each))
        .filter((text): text is string | null => text !== undefined && !(operator && text === null)),
    }));
  }

  /** A condition that only asks for null compares nothing. */
  checkEquality(table: Table, names: readonly string[], conditions: readonly Condition[]): void {
    const compared = conditions.filter(({ values }) => values.some((value) => value !== null));
    for (const name of [...names, ...compared.map(({ column }) => column)]) {
      const column = table.columns.get(name);
      if (!column || column.comparable) continue;
      throw this.mistake(
        'INCOMPARABLE_COLUMN',
        `cannot compare "${name}", because its type ${column.typeName} has no equality. ` +
          'Change the type, as from json to jsonb, or put the rule on a column beside it that holds its text.',
      );
    }
  }

  /** A condition that no row could meet would switch the rule off. */
  checkFit(table: Table, conditions: readonly Condition[]): void {
    for (const { column, operator, values } of conditions) {
      const canMatch = values.length > 0 || operator === 'not';
      if (canMatch && !values.some((value) => isFault(columnOf({ table }, column).fit(value)))) continue;
      throw this.unfitCondition(column);
    }
  }

  unfitCondition(column: string): ConstraintDefinitionError {
    return this.mistake(
      'INVALID_PARAMETER',
      `has a "where" with a value that the column "${column}" cannot hold. Correct it.`,
    );
  }

  table(metadata: EntityMetadata, table: Table, columns: readonly string[]): Table {
    const missing = table.isLive ? columns.find((name) => !table.columns.has(name)) : undefined;
    if (table.isLive && missing === undefined) return table;
    const what = table.isLive ? `the column "${missing}" of` : 'the table';
    throw this.mistake(
      'SCHEMA_MISMATCH',
      `needs ${what} "${metadata.tablePath}", which the database does not have. Run the migrations.`,
    );
  }
}

/** Narrows a shared table to these entities and those that inherit from them. */
export function discriminatorCondition(metadatas: readonly EntityMetadata[]): Condition[] {
  const column = metadatas[0]?.discriminatorColumn;
  if (!column || metadatas.some((metadata) => !metadata.parentEntityMetadata)) return [];
  const values = new Set(metadatas.flatMap(familyOf).map(({ discriminatorValue }) => String(discriminatorValue)));
  return [{ column: column.databaseName, values: [...values] }];
}

export function needsPostgres(resolver: Resolver, what = 'asks the database'): Error {
  const { type } = resolver.setup.dataSource.options;
  return resolver.mistake(
    'UNSUPPORTED_DRIVER',
    `${what}, which only works on PostgreSQL, not on "${type}". Remove it, or use the "postgres" driver.`,
  );
}
