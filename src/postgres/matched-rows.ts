import type { Query } from '../database/connection';
import type { Dialect } from '../database/dialect';
import type { Key } from '../database/key';
import type { MatchedRows, RawRow, Restriction, RowLock, Selection } from '../database/rows';
import type { CallerStatement } from '../database/statement';
import { restrictionOf, selectMatched } from './amend';
import { idsSql } from './candidates';
import { pagesOf } from './cursor';
import { filterSql, partSql, presentSql } from './key';
import { LOCK_SQL, orderSql } from './read-rows';
import { SelectList } from './select-list';
import { Parameters, quote, temporaryName, whereSql } from './sql';

const PAGE_SIZE = 1000;

/** Their keys are kept, so that the statement can be held to them: in memory for one page, or else in a temporary table. */
class LockedRows implements MatchedRows {
  private readonly query: Query;
  private readonly selection: Selection;
  private readonly list: SelectList;
  private readonly endsTransaction: boolean;
  private first: RawRow[] = [];
  private store: string | undefined;

  constructor(query: Query, selection: Selection, endsTransaction: boolean) {
    this.query = query;
    this.selection = selection;
    this.list = new SelectList(selection);
    this.endsTransaction = endsTransaction;
  }

  get isPaged(): boolean {
    return this.store !== undefined;
  }

  private get keySql(): string {
    return this.selection.primaryKey().map(quote).join(', ');
  }

  private get inStore(): string {
    return `(${this.keySql}) IN (SELECT * FROM pg_temp.${this.store})`;
  }

  async lock(statement: CallerStatement, lock: RowLock): Promise<void> {
    const { query, list } = this;
    const [select, parameters] = selectMatched(statement, list.sql);
    const order = orderSql(this.selection);
    const rows = await query(`${select} ${order} LIMIT ${PAGE_SIZE + 1} ${LOCK_SQL[lock]}`, parameters);
    if (rows.length <= PAGE_SIZE) return void (this.first = rows.map((row) => list.read(row)));
    const store = temporaryName();
    const [keys, keyParameters] = selectMatched(statement, this.keySql);
    await query(`CREATE TEMPORARY TABLE ${store} ON COMMIT DROP AS ${keys} ${order} ${LOCK_SQL[lock]}`, keyParameters);
    this.store = store;
    await query(`ANALYZE pg_temp.${store}`);
  }

  async *pages(): AsyncGenerator<RawRow[]> {
    if (!this.store) return yield this.first;
    const sql = `SELECT ${this.list.sql} FROM ${this.selection.table.quoted} WHERE ${this.inStore}`;
    for await (const page of pagesOf(this.query, sql, [], PAGE_SIZE)) yield page.map((row) => this.list.read(row));
  }

  get restriction(): Restriction {
    const [{ table }, columns] = [this.selection, this.selection.primaryKey()];
    const ids = this.first.map((row) => columns.map((name) => row.text(name) as string));
    return restrictionOf((parameters) => (this.store ? this.inStore : idsSql({ table, columns, ids }, parameters)));
  }

  async hasDuplicates(key: Key): Promise<boolean> {
    const parameters = new Parameters();
    const conditions = [...filterSql(key, parameters), ...presentSql(key)];
    const parts = key.parts.map(partSql).join(', ');
    const from = (more: string[]): string => `FROM ${key.table.quoted}${whereSql([...conditions, ...more])}`;
    const sql = `SELECT ${parts} ${from([])} GROUP BY ${parts} HAVING count(*) > 1 INTERSECT SELECT ${parts} ${from([this.inStore])}`;
    return (await this.query(`SELECT FROM (${sql}) shared LIMIT 1`, parameters.values)).length > 0;
  }

  async release(): Promise<void> {
    // In an aborted transaction this fails, and the rollback drops the table.
    if (this.store && !this.endsTransaction)
      await this.query(`DROP TABLE pg_temp.${this.store}`).catch(() => undefined);
  }
}

export const matchRows: Dialect['matchRows'] = async (query, selection, statement, lock, endsTransaction) => {
  const rows = new LockedRows(query, selection, endsTransaction);
  await rows.lock(statement, lock);
  return rows;
};
