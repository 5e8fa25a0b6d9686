import type { Clients } from '../database/connection';
import type { Dialect } from '../database/dialect';
import { keyOfColumns } from '../database/key';
import type { RawRow, Wanted } from '../database/rows';
import { selectMatched } from '../postgres/amend';
import { callerSql } from '../postgres/caller-sql';
import { postgresDialect } from '../postgres/postgres-dialect';
import { SelectList } from '../postgres/select-list';
import { whereSql } from '../postgres/sql';
import { toText } from '../postgres/value-text';

/** What a driver says of its own SQL. */
export interface DriverSyntax {
  escape(name: string): string;
  createParameter(name: string, index: number): string;
}

const NO_CLIENTS: Clients = {
  watch: () => undefined,
  note: () => undefined,
  statusOf: () => 'idle',
  queryOn: () => () => Promise.resolve([]),
};

/** Any other SQL database. It reads no catalog and takes no lock, and leaves transactions to the ORM. */
export function portableDialect(driver: DriverSyntax): Dialect {
  const quote = (name: string): string => driver.escape(name);
  return {
    callerSql,
    clients: NO_CLIENTS,
    enforcement: undefined,
    quote,
    textOf: toText,
    ignoresGivenSerials: false,
    spellsAsJson: postgresDialect.spellsAsJson,
    readTable: () => Promise.resolve(undefined),
    begin: (connection) => connection.beginNatively(),
    savepoint: (connection) => connection.beginNatively(),

    async readRows(query, selection, { key, candidates }) {
      const list = new SelectList(selection, quote);
      const conditions = key.parts.map(
        ({ column }, at) => `${quote(column)} = ${driver.createParameter(`p${at}`, at)}`,
      );
      const sql = `SELECT ${list.sql} FROM ${key.table.quoted}${whereSql(conditions)}`;
      const found = new Map<Wanted, RawRow>();
      for (const candidate of candidates) {
        const [row] = await query(sql, candidate.parameters());
        if (row) found.set(candidate, list.read(row));
      }
      return found;
    },

    async matchRows(query, selection, statement) {
      const list = new SelectList(selection, quote);
      const rows = (await query(...selectMatched(statement, list.sql))).map((row) => list.read(row));
      return {
        isPaged: false,
        restriction: undefined,
        async *pages() {
          yield rows;
        },
        hasDuplicates: () => Promise.resolve(false),
        release: () => Promise.resolve(),
      };
    },

    async *readWritten(query, selection, { ids }) {
      const key = keyOfColumns(selection.table, selection.primaryKey());
      const candidates = ids.map((id) => ({ cells: id, parameters: () => id }));
      yield [...(await this.readRows(query, selection, { key, candidates, isPending: false }, 'weak')).values()];
    },

    conflictKeyOf(table, { target }, primaryKey) {
      const named = typeof target === 'string' ? [] : target.filter((name) => table.columns.has(name));
      return { key: keyOfColumns(table, named.length > 0 ? named : primaryKey) };
    },

    amend: (statement) => ({ compiled: statement.compile(), takeKeys: () => undefined }),
  };
}
