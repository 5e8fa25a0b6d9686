import type { Query } from '../database/connection';
import type { Dialect } from '../database/dialect';
import type { Key } from '../database/key';
import type { MatchedRows, RawRow, Restriction, RowLock, Selection } from '../database/rows';
import type { CallerStatement } from '../database/statement';
import { selectMatched } from './amend';
import { idsSql } from './candidates';
import { KeptKeys, PAGE_SIZE, readRestricted, restrictionOf, restrictionSql } from './kept-keys';
import { filterSql, partSql, presentSql } from './key';
import { matchLockSql, orderSql } from './read-rows';
import { SelectList } from './select-list';
import { Parameters, whereSql } from './sql';

/** Their keys are kept, so that the statement can be held to them: in memory for one page, or else on the server. */
class LockedRows implements MatchedRows {
  private readonly query: Query;
  private readonly selection: Selection;
  private first: RawRow[] = [];
  private kept: KeptKeys | undefined;

  constructor(query: Query, selection: Selection) {
    this.query = query;
    this.selection = selection;
  }

  get isPaged(): boolean {
    return this.kept !== undefined;
  }

  async lock(statement: CallerStatement, lock: RowLock, isOnePage: boolean): Promise<void> {
    const { query, selection } = this;
    const [list, columns] = [new SelectList(selection), selection.primaryKey()];
    const kept = new KeptKeys(selection.table, columns);
    const entries = isOnePage ? [list.sql] : [list.sql, ...KeptKeys.listOf(columns)];
    const [select, parameters] = selectMatched(statement, entries.join(', '));
    const locked = `${select} ${orderSql(selection)} ${matchLockSql(selection, statement, lock)}`;
    const keep = `SELECT ${kept.keepSql(kept.aggregateSql)} FROM "#m"`;
    const paged = `WITH "#m" AS MATERIALIZED (${locked})
      SELECT *, CASE WHEN (SELECT count(*) FROM "#m") > ${PAGE_SIZE} THEN (${keep}) END FROM "#m" LIMIT ${PAGE_SIZE + 1}`;
    const rows = await query(isOnePage ? locked : paged, parameters);
    if (rows.length > PAGE_SIZE && !isOnePage) this.kept = kept;
    else this.first = rows.map((row) => list.read(row));
  }

  async *pages(): AsyncGenerator<RawRow[]> {
    if (this.kept) yield* readRestricted(this.query, this.selection, this.kept.restriction);
    else yield this.first;
  }

  get restriction(): Restriction {
    if (this.kept) return this.kept.restriction;
    const [{ table }, columns] = [this.selection, this.selection.primaryKey()];
    const ids = this.first.map((row) => columns.map((name) => row.text(name) as string));
    return restrictionOf((parameters) => idsSql({ table, columns, ids }, parameters));
  }

  async hasDuplicates(key: Key): Promise<boolean> {
    const parameters = new Parameters();
    const conditions = [...filterSql(key, parameters), ...presentSql(key)];
    const parts = key.parts.map(partSql).join(', ');
    const from = (more: string[]): string => `FROM ${key.table.quoted}${whereSql([...conditions, ...more])}`;
    const sql = `SELECT ${parts} ${from([])} GROUP BY ${parts} HAVING count(*) > 1 INTERSECT SELECT ${parts} ${from([restrictionSql(this.restriction, parameters)])}`;
    return (await this.query(`SELECT FROM (${sql}) shared LIMIT 1`, parameters.values)).length > 0;
  }

  async release(): Promise<void> {
    await this.kept?.release(this.query);
  }
}

export const matchRows: Dialect['matchRows'] = async (query, selection, statement, lock, keepsAll) => {
  const rows = new LockedRows(query, selection);
  await rows.lock(statement, lock, keepsAll || statement.isSingle());
  return rows;
};
