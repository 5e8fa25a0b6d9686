import type { KeyPart, TableConstraint } from '../database/table';
import type { PgColumn, PgTable } from './column';
import { columnsIn } from './expression';

/** A view that PostgreSQL can write through has the defaults and the constraints of the table behind it. */

export interface Origin {
  readonly tableId: number;
  /** By the position of a column in the view, its position in that table. */
  readonly positions: ReadonlyMap<number, number>;
}

const TOKEN = /\\.|[{}]|:resno (\d+) :resname (?:\\.|\S)+ :ressortgroupref \d+ :resorigtbl (\d+) :resorigcol (\d+)/gs;

/** @param tree the view's query as the catalog stores it, which alone tells where each column comes from */
export function originOf(tree: string): Origin | undefined {
  const positions = new Map<number, number>();
  let [depth, tableId] = [0, 0];
  for (const [token, position, table, column] of tree.matchAll(TOKEN)) {
    depth += token === '{' ? 1 : token === '}' ? -1 : 0;
    // Deeper entries belong to subqueries.
    if (!position || depth !== 2 || table === '0') continue;
    tableId = Number(table);
    positions.set(Number(position), Number(column));
  }
  return tableId === 0 ? undefined : { tableId, positions };
}

/** Gives `undefined` for a constraint that reads what the view does not show, or shows under another name than its SQL has. */
function shownAs<C extends TableConstraint & { readonly parts?: readonly KeyPart[] }>(
  constraint: C,
  base: PgTable,
  names: ReadonlyMap<string, string>,
): C | undefined {
  const { on, columns, expressions = [], predicate, parts } = constraint;
  if (on === 'other') return constraint;
  const inSql = [...expressions.flatMap((sql) => columnsIn(sql, base.columns)), ...(predicate?.columns ?? [])];
  if (!columns.every((name) => names.has(name)) || !inSql.every((name) => names.get(name) === name)) return undefined;
  return {
    ...constraint,
    columns: columns.map((name) => names.get(name)),
    parts: parts?.map((part) => ({ ...part, column: names.get(part.column) })),
  };
}

/** @param passesInserts no trigger of the view takes the place of an insert */
export function throughView(view: PgTable, base: PgTable, { positions }: Origin, passesInserts: boolean): PgTable {
  const names = new Map<string, string>();
  const behind = new Map([...base.columns.values()].map((column) => [column.position, column]));
  const columns = new Map<string, PgColumn>(view.columns);
  for (const column of view.columns.values()) {
    const source = behind.get(positions.get(column.position) ?? 0);
    if (!source) continue;
    if (!names.has(source.name)) names.set(source.name, column.name);
    const { filled, defaultText } = column.filled || !passesInserts ? column : source;
    columns.set(column.name, { ...column, filled, defaultText, notNull: source.notNull, generated: source.generated });
  }
  const shown = <C extends TableConstraint>(all: readonly C[]): C[] =>
    all.flatMap((constraint) => shownAs(constraint, base, names) ?? []);
  return {
    ...view,
    lockId: base.lockId,
    columns,
    rewrites: {
      insert: view.rewrites.insert || base.rewrites.insert,
      update: view.rewrites.update || base.rewrites.update,
    },
    hasDeferredTrigger: base.hasDeferredTrigger,
    partitions: [base.name, ...base.partitions],
    partitionKey: base.partitionKey.flatMap((name) => names.get(name) ?? []),
    constraints: shown(base.constraints),
    uniqueIndexes: shown(base.uniqueIndexes),
    indexes: base.indexes.flatMap((index) =>
      names.has(index.first) ? { ...index, first: names.get(index.first) as string } : [],
    ),
    foreignKeys: shown(base.foreignKeys),
  };
}
