import type { EntityMetadata } from 'typeorm';
import type { RowIds } from '../../database/key';
import type { Conflict } from '../../database/rows';
import type { CallerStatement } from '../../database/statement';
import type { Table } from '../../database/table';
import type { Fields } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/objects';
import type { Codec } from '../entities/codec';
import type { ColumnMetadata } from '../entities/fields';
import { copyBuilder, criteriaOf, statementOf } from '../internals/builder';
import type { Builder, StatementKind } from '../internals/builder';
import { NO_VALUES, restoredValues, writtenKind } from './draft';
import type { Draft } from './draft';
import { Holding } from './held-values';
import type { Once } from './held-values';
import { readInsertValues, readUpdateValues } from './value-sets';

const listsOfOne = new WeakSet<unknown[]>();

/** A list that stands for a row which the caller gave alone. */
export function listOfOne(row: unknown): unknown[] {
  const list = [row];
  listsOfOne.add(list);
  return list;
}

export const givesList = ({ expressionMap: { valuesSet } }: Builder): boolean =>
  Array.isArray(valuesSet) && !listsOfOne.has(valuesSet);

/** The statement of one builder, between its before-events and the moment that it is sent. */
export class Statement {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** Adds what TypeORM sends around the statement on some drivers. */
  frame = (text: string): string => text;
  wasSent = false;
  private readonly codec: Codec;
  private readonly builder: Builder;
  /** The caller's objects. */
  private readonly given: unknown;
  /** Copies of them, from when `drafts` was last called. These are what the statement writes. */
  private held: object | undefined;
  private readonly isList: boolean;
  private readonly callers: Builder;
  private functions: Map<string, { sql: unknown; once: () => unknown }> | undefined;

  /** @param source the builder of which `builder` is a snapshot, and whether its rows are reported with an index */
  constructor(codec: Codec, builder: Builder, metadata: EntityMetadata, source = { callers: builder, isList: true }) {
    this.codec = codec;
    this.builder = builder;
    this.given = builder.expressionMap.valuesSet;
    this.isList = source.isList;
    this.callers = source.callers;
    this.metadata = metadata;
    this.kind = builder.expressionMap.queryType;
  }

  /** It is false for one of the statements that a `save` makes. */
  get isCallers(): boolean {
    return this.callers !== this.builder;
  }

  /** The rows of an insert, as the builder was given them. */
  get rows(): readonly unknown[] {
    return Array.isArray(this.given) ? this.given : isObject(this.given) ? [this.given] : [];
  }

  /** Gives the key of the one row that its condition can match, if a unique index says that there is at most one. */
  soleRowIn(table: Table): RowIds | undefined {
    const criteria = criteriaOf(this.builder);
    const textOf = (name: string): string | undefined => {
      const text = this.codec.textOfParameter(criteria.get(name));
      return typeof text === 'string' && table.columns.get(name)?.fit(text) === 'fits' ? text : undefined;
    };
    const index = table.uniqueIndexes.find(
      ({ valid, predicate, parts, deferrable }) =>
        valid && !predicate && !deferrable && parts?.every(({ column }) => textOf(column) !== undefined),
    );
    return index && { table, columns: index.columns, ids: [index.columns.map(textOf) as string[]] };
  }

  get hasRepeatableCondition(): boolean {
    return this.codec.dialect.callerSql.isRepeatable(this.source().recompose(({ common, where }) => common + where)[0]);
  }

  get isFromSelect(): boolean {
    return Boolean(this.builder.expressionMap.insertFromSelect);
  }

  /** An upsert with a condition may leave a row that it meets as it is. */
  get isConditional(): boolean {
    const { overwriteCondition, skipUpdateIfNoValuesChanged } = this.builder.expressionMap.onUpdate ?? {};
    return Boolean(overwriteCondition?.length) || skipUpdateIfNoValuesChanged === true;
  }

  /** It is at least the number of parameters that an insert sends. */
  get mostParameters(): number {
    const { parameters } = this.builder.expressionMap;
    return (this.held as object[]).length * this.metadata.columns.length + Object.values(parameters).flat().length;
  }

  get identifiers(): readonly object[] {
    return this.builder.expressionMap.whereEntities;
  }

  /** What an insert calls its table, if not by its name. */
  get alias(): string | undefined {
    const name = this.builder.expressionMap.mainAlias?.name;
    return name === this.metadata.tablePath ? undefined : name;
  }

  /** Such a function may set a parameter on the caller's builder, which is then meant for this statement. */
  private readonly once: Once = (place, sql) => {
    const known = this.functions?.get(place);
    if (known?.sql === sql) return known.once;
    const call = (): unknown => {
      const map = this.callers.expressionMap;
      const { parameters } = map;
      map.parameters = this.builder.expressionMap.parameters;
      try {
        return sql();
      } finally {
        map.parameters = parameters;
      }
    };
    let result: { text: unknown } | undefined;
    const once = (): unknown => (result ??= { text: call() }).text;
    (this.functions ??= new Map()).set(place, { sql, once });
    return once;
  };

  /** One for each row of an insert. Any other statement has one for all the rows that it matches. */
  drafts(): Draft[] {
    const { metadata, kind, given } = this;
    const holding = new Holding(metadata, this.once);
    if (kind === 'insert') {
      const rows = this.rows as Fields[];
      const held = rows.map((row, index) => (isObject(row) ? holding.row(row, index) : row));
      this.held = held;
      return rows.map((row, index) => ({
        // Unlike `save`, a builder writes the discriminator of its own entity, whatever the class of the row.
        metadata,
        operation: 'create',
        extent: 'row',
        values: readInsertValues(this.codec, metadata, held[index], this.builder.expressionMap.insertColumns),
        given: row,
        origin: this.isList ? { root: row, index } : { root: row },
      }));
    }
    if (kind === 'update') {
      const patch = isObject(given) ? given : undefined;
      this.held = patch && holding.patch(patch);
      const values = readUpdateValues(this.codec, metadata, this.held);
      // A row that becomes another child entity has met none of that one's rules yet.
      const extent = writtenKind({ metadata, values }) === undefined ? 'patch' : 'row';
      return [{ metadata, operation: 'update', extent, values, given: patch, origin: { root: patch } }];
    }
    const origin = { root: undefined };
    if (kind === 'restore') {
      return [{ metadata, operation: 'update', extent: 'keys', values: restoredValues(metadata), origin }];
    }
    return [
      { metadata, operation: 'remove', extent: 'stored', values: NO_VALUES, soft: kind === 'soft-delete', origin },
    ];
  }

  /**
   * Changes what is written to a column, and leaves the caller's object alone.
   *
   * @param value `undefined` leaves the column out
   * @param row the place of a row in an insert
   */
  replace({ embeddedMetadata, propertyName }: ColumnMetadata, value: unknown, row?: number): void {
    const values = (row === undefined ? this.held : (this.held as object[])[row]) as Fields;
    const holder = (embeddedMetadata?.parentPropertyNames ?? []).reduce((outer, name) => outer[name] as Fields, values);
    if (value === undefined) delete holder[propertyName];
    else holder[propertyName] = value;
  }

  conflict(hasRules: boolean): Conflict | 'ignore' | undefined {
    const { onIgnore, onConflict, onUpdate } = this.builder.expressionMap;
    if (onIgnore || (onConflict && this.codec.dialect.callerSql.doesNothing(onConflict))) return 'ignore';
    if (onConflict || (onUpdate?.columns && !onUpdate.overwrite)) {
      if (!hasRules) return undefined;
      throw this.unsupported(
        'an ON CONFLICT clause in raw SQL, or with "columns"',
        'Use orUpdate(overwrite, conflictTarget)',
      );
    }
    return (
      onUpdate && {
        target: onUpdate.conflict ?? [],
        partial: Boolean(onUpdate.indexPredicate),
        overwrite: onUpdate.overwrite ?? [],
      }
    );
  }

  unsupported(what: string, fix: string): ConstraintDefinitionError {
    const message = `${this.metadata.name}: its rules cannot be enforced on ${what}. ${fix}, or withValidation({ skip: true }).`;
    return new ConstraintDefinitionError('UNSUPPORTED_WRITE', message);
  }

  /** @param dropped the rows of an insert that are to be left out */
  source(dropped?: readonly boolean[]): CallerStatement {
    const { held } = this;
    return statementOf(this.builder, () => (dropped ? (held as object[]).filter((_, index) => !dropped[index]) : held));
  }

  /** For a query of the rows that it matches, which would run a writing CTE a second time. */
  readableSource(): CallerStatement {
    if (this.codec.dialect.callerSql.writes(copyBuilder(this.builder).createCteExpression())) {
      throw this.unsupported('a statement with a writing CTE', 'Make two statements');
    }
    return this.source();
  }
}
