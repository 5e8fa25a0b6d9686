import { Parameters, quote } from '../../postgres/sql';
import { copyBuilder } from './builder';
import type { Builder } from './builder';

/** What validation adds to the statement that TypeORM would send. */
export interface Amendments {
  /** A further condition on the rows of an update or a delete. */
  readonly restriction?: (parameters: Parameters) => string;
  /** Wraps the condition under which an upsert updates a row. */
  readonly guard?: (parameters: Parameters, condition: string) => string;
  /** The rows of an insert that are to be left out. */
  readonly dropped?: readonly boolean[];
  /** The columns whose texts are wanted for each written row. */
  readonly returnsKey?: readonly string[];
}

// They pass through TypeORM's replacement of property names and parameters, which our own SQL must not.
const RESTRICTION = '/*typeorm-constraints-restriction*/';
export const RETURNING = '/*typeorm-constraints-returning*/';

/** A comment at the end of the caller's condition must not swallow what is added after it. */
export const closeComment = (sql: string): string => (sql.includes('--') ? `${sql}\n` : sql);

function withGuard(sql: string, guard: (condition: string) => string): string {
  const start = sql.lastIndexOf(' DO UPDATE SET ');
  const end = sql.lastIndexOf(' RETURNING ', sql.lastIndexOf(RETURNING));
  const where = sql.indexOf(' WHERE ', start);
  const hasCondition = where >= 0 && where < end;
  const condition = hasCondition ? `(${sql.slice(where + ' WHERE '.length, end)})` : 'true';
  return `${sql.slice(0, hasCondition ? where : end)} WHERE ${guard(condition)}${sql.slice(end)}`;
}

interface Amended {
  readonly sql: string;
  readonly parameters: unknown[];
  /** False where the statement returns rows only because it was amended. */
  readonly returnsOwn: boolean;
}

/**
 * The builder's statement with the amendments in it. The builder stays as it is.
 *
 * @param held the rows or the patch to write in place of the builder's own
 */
export function amend(original: Builder, held: object | undefined, amendments: Amendments): Amended {
  const { restriction, guard, dropped, returnsKey } = amendments;
  const builder = copyBuilder(original);
  let returnsOwn = true;
  if (Array.isArray(held)) {
    const rows = dropped ? held.filter((_, index) => !dropped[index]) : held;
    builder.getValueSets = () => rows as object[];
  } else if (held) {
    builder.getValueSet = () => held;
  }
  builder.createWhereExpression = () => {
    const where = closeComment(original.createWhereExpression.call(builder));
    if (!restriction) return where;
    return where ? ` WHERE (${where.replace(/^ WHERE /, '')}) AND ${RESTRICTION}` : ` WHERE ${RESTRICTION}`;
  };
  if (returnsKey ?? guard) {
    builder.createReturningExpression = (kind) => {
      const own = original.createReturningExpression.call(builder, kind);
      returnsOwn = own !== '';
      return `${own} ${RETURNING}`;
    };
  }
  const [text, values] = builder.getQueryAndParameters();
  if (!(restriction ?? returnsKey ?? guard)) return { sql: text, parameters: values, returnsOwn };

  const parameters = new Parameters(values);
  const keys = (returnsKey ?? []).map((name, at) => `CAST(${quote(name)} AS text) AS "#key${at}"`);
  const returning = returnsOwn ? keys.map((key) => `, ${key}`).join('') : keys.join(', ') || 'true';
  const guarded = guard ? withGuard(text, (condition) => guard(parameters, condition)) : text;
  const restricted = restriction ? guarded.replace(RESTRICTION, () => restriction(parameters)) : guarded;
  return { sql: restricted.replace(RETURNING, () => returning), parameters: parameters.values, returnsOwn };
}
