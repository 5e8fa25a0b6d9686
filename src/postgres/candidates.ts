import { remember } from '../model/remember';
import { maxLengthOf } from './fit';
import { columnOf, columnsOf, filterColumnsOf, filterSql, partSql } from './key';
import type { Key } from './key';
import { castSql, quote, whereSql } from './sql';
import type { Parameters } from './sql';
import type { KeyPart, Table, TableColumn } from './table';

/** The key of a row that is yet to be inserted. It equals itself, and nothing that is stored. */
export class PendingKey {
  private static count = 0;
  readonly token = String(PendingKey.count++);

  /** A rule may hand it to a query, where it must match nothing. */
  toPostgres(): null {
    return null;
  }
}

export type Cell = string | null | PendingKey;

/** Values to be looked up, one for each of `columnsOf(key)`, all of which their columns can hold. */
export interface Candidate {
  readonly cells: readonly Cell[];
}

/**
 * Candidates of one key that have nulls and pending keys in the same parts. `IS NOT DISTINCT FROM` cannot use an
 * index, so each such pattern gets SQL of its own.
 */
export class CandidateSet<C extends Candidate = Candidate> {
  readonly key: Key;
  readonly candidates: C[] = [];
  private readonly columns: readonly string[];
  private sql: string | undefined;

  constructor(key: Key) {
    this.key = key;
    this.columns = columnsOf(key);
  }

  private sample({ column }: KeyPart): Cell {
    return this.candidates[0].cells[this.columns.indexOf(column)];
  }

  /** No stored row can match. */
  get isPending(): boolean {
    return this.key.parts.some((part) => this.sample(part) instanceof PendingKey);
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
      return `${pending ? names[at] : castSql(names[at], columnOf(key, name))} AS ${quote(name)}`;
    });
    const list = `FROM unnest(${inputs.join(', ')}) WITH ORDINALITY AS u(${names.join(', ')}, n)`;
    const rows =
      candidates.length === 1
        ? `SELECT 1 AS "#n", ${typed.join(', ')}`
        : `SELECT n::int AS "#n", ${typed.join(', ')} ${list}`;
    const compared = this.comparedParts.map(({ part, name }) => `, ${partSql(part)} AS ${name}`);
    return (this.sql = `(SELECT "#n"${compared.join('')} FROM (${rows}) r${whereSql(filterSql(key, parameters))})`);
  }

  /** The conditions under which a stored row matches a candidate of `source`. */
  matches(parameters: Parameters): string[] {
    const { key } = this;
    const tests = key.parts.map((part, index) => {
      const cell = this.sample(part);
      if (cell === null) return `${quote(part.column)} IS NULL`;
      if (!this.isInline) return `${partSql(part)} = "#${index}"`;
      const value = valueSql(textOf(cell) as string, columnOf(key, part.column), parameters);
      return `${partSql(part)} = ${part.lower ? `lower(${value})` : value}`;
    });
    return [...tests, ...filterSql(key, parameters)];
  }
}

/** Text that a `varchar` takes as it is needs no cast, for which the planner would run a function. */
function valueSql(text: string, column: TableColumn, parameters: Parameters): string {
  const isVarchar = column.builtIn && column.castType === 'character varying' && !column.collation;
  const placeholder = parameters.add(text);
  return isVarchar && text.length <= (maxLengthOf(column) ?? Infinity) ? placeholder : castSql(placeholder, column);
}

const textOf = (cell: Cell): string | null => (cell instanceof PendingKey ? cell.token : cell);

function isPendingAt(places: readonly number[], cells: readonly Cell[]): boolean {
  for (const at of places) if (cells[at] instanceof PendingKey) return true;
  return false;
}

/** Sorts candidates into sets, in order, and leaves out those that can equal nothing. */
export function groupCandidates<C extends Candidate>(key: Key, candidates: readonly C[]): CandidateSet<C>[] {
  const columns = columnsOf(key);
  const parts = key.parts.map(({ column }) => columns.indexOf(column));
  const filters = filterColumnsOf(key).map((column) => columns.indexOf(column));
  const sets = new Map<string, CandidateSet<C>>();
  const startSet = (): CandidateSet<C> => new CandidateSet(key);
  for (const candidate of candidates) {
    const { cells } = candidate;
    let pattern = '';
    for (const at of parts) pattern += cells[at] === null ? 'n' : cells[at] instanceof PendingKey ? 'p' : 'v';
    if ((pattern.includes('n') && !key.nullsEqual) || isPendingAt(filters, cells)) continue;
    remember(sets, pattern, startSet).candidates.push(candidate);
  }
  return [...sets.values()];
}

/** Some rows of a table, by the texts of their primary key. */
export interface RowIds {
  readonly table: Table;
  readonly columns: readonly string[];
  readonly ids: readonly (readonly string[])[];
}

export function idsSql({ table, columns, ids }: RowIds, parameters: Parameters, qualifier = ''): string {
  if (ids.length === 0) return 'false';
  const own = `(${columns.map((name) => qualifier + quote(name)).join(', ')})`;
  if (ids.length === 1) {
    return `${own} = (${columns.map((name, at) => castSql(parameters.add(ids[0][at]), columnOf({ table }, name))).join(', ')})`;
  }
  const lists = columns.map((_, at) => `${parameters.add(ids.map((id) => id[at]))}::text[]`);
  const typed = columns.map((name, at) => castSql(`v${at}`, columnOf({ table }, name)));
  return `${own} IN (SELECT ${typed.join(', ')} FROM unnest(${lists.join(', ')}) AS u(${columns.map((_, at) => `v${at}`).join(', ')}))`;
}
