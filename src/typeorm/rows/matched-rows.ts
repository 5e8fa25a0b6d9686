import { idsSql } from '../../postgres/candidates';
import { quote, temporaryName } from '../../postgres/sql';
import type { Parameters } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import type { Statement } from '../adapter/statement';
import type { Write } from '../writes/write';
import { lockSql, orderSql, primaryKeyOf } from './read-stored';
import { Selection, StoredRow } from './stored-row';

export const PAGE_SIZE = 1000;

/**
 * The rows that an update or a delete matches, locked. Their keys are kept, so that the statement can be held to the
 * rows that were judged: in memory for one page, and in a temporary table for more.
 */
export class MatchedRows {
  private readonly write: Write;
  private readonly statement: Statement;
  private readonly table: Table | undefined;
  private readonly selection: Selection;
  private first: StoredRow[] = [];
  private store: string | undefined;

  constructor(write: Write, statement: Statement, patch: ReadonlyMap<string, unknown>) {
    this.write = write;
    this.statement = statement;
    this.table = write.tableOf(statement.metadata);
    this.selection = new Selection(write.installation.dataSource.driver, statement.metadata, this.table, patch);
  }

  get isPaged(): boolean {
    return this.store !== undefined;
  }

  private get keySql(): string {
    return primaryKeyOf(this.statement.metadata).map(quote).join(', ');
  }

  private async fetch(sql: string, parameters?: unknown[]): Promise<StoredRow[]> {
    return (await this.write.query(sql, parameters)).map((row) => new StoredRow(this.selection, row));
  }

  async lock(): Promise<void> {
    const { write, statement, selection } = this;
    const [select, parameters] = statement.select(selection.sql);
    if (!this.table) return void (this.first = await this.fetch(select, parameters));
    await write.openTransaction();
    const [order, lock] = [orderSql(statement.metadata), lockSql(statement.kind === 'delete')];
    this.first = await this.fetch(`${select} ${order} LIMIT ${PAGE_SIZE + 1} ${lock}`, parameters);
    if (this.first.length <= PAGE_SIZE) return;
    this.first = [];
    const store = temporaryName();
    const [keys, keyParameters] = statement.select(this.keySql);
    await write.query(`CREATE TEMPORARY TABLE ${store} ON COMMIT DROP AS ${keys} ${order} ${lock}`, keyParameters);
    this.store = store;
    await write.query(`ANALYZE pg_temp.${store}`);
  }

  async *pages(): AsyncGenerator<StoredRow[]> {
    const { write, store, table } = this;
    if (!store || !table) return yield this.first;
    await write.query(
      `DECLARE ${store} NO SCROLL CURSOR FOR SELECT ${this.selection.sql} FROM ${table.sql} WHERE ${this.inStore()}`,
    );
    try {
      for (;;) {
        const page = await this.fetch(`FETCH ${PAGE_SIZE} FROM ${store}`);
        if (page.length > 0) yield page;
        if (page.length < PAGE_SIZE) return;
      }
    } finally {
      await write.query(`CLOSE ${store}`).catch(() => undefined);
    }
  }

  inStore(): string {
    return `(${this.keySql}) IN (SELECT * FROM pg_temp.${this.store})`;
  }

  /** A row that starts to match after the others were judged is left alone, as if it had come after the statement. */
  get restriction(): ((parameters: Parameters) => string) | undefined {
    const { table, first, store, statement } = this;
    if (!table) return undefined;
    const columns = primaryKeyOf(statement.metadata);
    return (parameters) =>
      store ? this.inStore() : idsSql({ table, columns, ids: first.map((row) => row.id) }, parameters);
  }

  async release(): Promise<void> {
    // In an aborted transaction this fails, and the rollback drops the table.
    if (this.store && !this.write.standsAlone) {
      await this.write.query(`DROP TABLE pg_temp.${this.store}`).catch(() => undefined);
    }
  }
}
