import { PendingKey } from '../database/candidates';
import type { Candidate, CandidateSet, Cell } from '../database/candidates';
import { columnsOf } from '../database/key';
import type { Key, RowIds } from '../database/key';
import type { KeyPart } from '../database/table';
import { pgColumn } from './column';
import type { PgColumn } from './column';
import { filterSql, operandSql, partSql } from './key';
import { castSql, quote, whereSql } from './sql';
import type { Parameters } from './sql';

/** The SQL of one set. `IS NOT DISTINCT FROM` cannot use an index, so each pattern of nulls gets its own. */
export class CandidateSql {
  private readonly key: Key;
  private readonly candidates: readonly Candidate[];
  private readonly columns: readonly string[];
  private sql: string | undefined;

  constructor({ key, candidates }: CandidateSet) {
    this.key = key;
    this.candidates = candidates;
    this.columns = columnsOf(key);
  }

  private sample({ column }: Pick<KeyPart, 'column'>): Cell {
    return this.candidates[0].cells[this.columns.indexOf(column)];
  }

  /** One candidate with no condition to meet: `matches` holds its values, which spares the planner a subquery. */
  get isInline(): boolean {
    return this.candidates.length === 1 && this.key.where.length === 0 && !this.key.predicate;
  }

  /** The parts that are not null, with their names in `source`. */
  get comparedParts(): { part: KeyPart; name: string }[] {
    return this.key.parts.flatMap((part, index) => (this.sample(part) === null ? [] : { part, name: `"#${index}"` }));
  }

  /** One text for each column, or one array of texts if there are several candidates. */
  private inputs(parameters: Parameters): string[] {
    const { candidates } = this;
    return this.columns.map((_, at) => {
      const texts = candidates.map(({ cells }) => textOf(cells[at]));
      return texts.length === 1 ? `${parameters.add(texts[0])}::text` : `${parameters.add(texts)}::text[]`;
    });
  }

  /** The candidates that meet the key's conditions, as a subquery. `"#n"` is their place, from 1. */
  source(parameters: Parameters): string {
    if (this.sql) return this.sql;
    const { key, candidates, columns } = this;
    const inputs = this.inputs(parameters);
    const names = candidates.length === 1 ? inputs : columns.map((_, at) => `v${at}`);
    const typed = columns.map((name, at) => {
      const pending = candidates[0].cells[at] instanceof PendingKey;
      return `${pending ? names[at] : castSql(names[at], pgColumn(key, name), key.exact?.includes(name))} AS ${quote(name)}`;
    });
    const list = `FROM unnest(${inputs.join(', ')}) WITH ORDINALITY AS u(${names.join(', ')}, n)`;
    const rows =
      candidates.length === 1
        ? `SELECT ${['1 AS "#n"', ...typed].join(', ')}`
        : `SELECT n::int AS "#n", ${typed.join(', ')} ${list}`;
    const compared = this.comparedParts.map(({ part, name }) => `, ${partSql(part)} AS ${name}`);
    const where = key.where.filter((condition) => !(this.sample(condition) instanceof PendingKey));
    const filter = whereSql(filterSql({ ...key, where }, parameters));
    return (this.sql = `(SELECT "#n"${compared.join('')} FROM (${rows}) r${filter})`);
  }

  /** The conditions under which a stored row matches a candidate of `source`. */
  matches(parameters: Parameters): string[] {
    const { key } = this;
    const tests = key.parts.map((part, index) => {
      const cell = this.sample(part);
      if (cell === null) return `${quote(part.column)} IS NULL`;
      const equals = part.lower ? '=' : pgColumn(key, part.column).equals;
      const stored = part.lower ? partSql(part) : operandSql(key, part.column);
      if (!this.isInline) return `${stored} ${equals} "#${index}"`;
      const value = valueSql(textOf(cell) as string, key, part.column, parameters);
      return `${stored} ${equals} ${part.lower ? `lower(${value})` : value}`;
    });
    return [
      ...tests,
      ...filterSql(key, parameters),
      ...(key.storedPredicate ? [`(${key.storedPredicate.source})`] : []),
    ];
  }
}

/** Text that a `varchar` takes as it is needs no cast, for which the planner would run a function. */
function valueSql(text: string, key: Key, name: string, parameters: Parameters): string {
  const column = pgColumn(key, name);
  const isVarchar = column.builtIn && column.castType === 'character varying' && !column.collation;
  const placeholder = parameters.add(text);
  return isVarchar && text.length <= (column.maxLength ?? Infinity)
    ? placeholder
    : castSql(placeholder, column, key.exact?.includes(name));
}

const textOf = (cell: Cell): string | null => (cell instanceof PendingKey ? cell.token : cell);

/** Another process may have widened the column since the catalog was read. */
export const idSql = (input: string, column: PgColumn): string =>
  column.family === 'integer' && !column.array ? `CAST(${input} AS bigint)` : castSql(input, column, true);

export function idsSql({ table, columns, ids }: RowIds, parameters: Parameters, qualifier = ''): string {
  if (ids.length === 0) return 'false';
  const own = `(${columns.map((name) => qualifier + quote(name)).join(', ')})`;
  const equals = columns.length === 1 ? pgColumn({ table }, columns[0]).equals : '=';
  if (ids.length === 1) {
    return `${own} ${equals} (${columns.map((name, at) => idSql(parameters.add(ids[0][at]), pgColumn({ table }, name))).join(', ')})`;
  }
  const lists = columns.map((_, at) => `${parameters.add(ids.map((id) => id[at]))}::text[]`);
  const typed = columns.map((name, at) => idSql(`v${at}`, pgColumn({ table }, name)));
  return `${own} ${equals === '=' ? 'IN' : `${equals} ANY`} (SELECT ${typed.join(', ')} FROM unnest(${lists.join(', ')}) AS u(${columns.map((_, at) => `v${at}`).join(', ')}))`;
}
