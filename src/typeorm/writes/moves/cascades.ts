import { idKey } from '../../../database/key';
import type { RawRow, Restriction, Selection } from '../../../database/rows';
import type { Table } from '../../../database/table';
import { newSet, remember } from '../../../model/remember';
import { storedDraft } from '../../drafts/draft';
import type { Statement } from '../../drafts/statement';
import { primaryKeyOf } from '../../entities/fields';
import { refuses } from '../../lookups/across/rule';
import { demandReadable } from '../../rows/needed-columns';
import { selectionOf } from '../../rows/read-stored';
import { StoredRow } from '../../rows/stored-row';
import type { Write } from '../write';
import type { MoveLog, Route } from './move-log';

/**
 * Notes the rows that a delete takes with it, or changes, through foreign keys. Each level is locked before the next is
 * read, so that no row can join them meanwhile.
 */

/** Gives what the next level refers to, and all that the rules read if they watch the table. */
function selectionFor(write: Write, log: MoveLog, table: Table, primaryKey?: readonly string[]): Selection {
  const watched = log.tables.get(table.id);
  const own = watched && selectionOf(write, watched.metadata);
  const referenced = log.routesFrom(table).flatMap(({ key }) => key.referencedColumns);
  const names = [...new Set([...(primaryKey ?? []), ...referenced])];
  for (const name of names) demandReadable(table, name, 'A delete reaches rows that have a rule across rows, and so');
  const more = names.filter((name) => !own?.columns.some((column) => column.name === name));
  return {
    table,
    columns: [...(own?.columns ?? []), ...more.map((name) => ({ name, isSpatial: false }))],
    primaryKey: () => primaryKey ?? own?.primaryKey() ?? names,
  };
}

/**
 * A foreign key reaches rows that a policy hides. Where the deleted rows are under a policy too, those that refer to them
 * are taken to be of the same tenant.
 */
function demandSeen(write: Write, log: MoveLog, from: Table, { key, table }: Route): void {
  const { isUnderPolicy, policyColumns } = table.access;
  if (!isUnderPolicy || from.access.isUnderPolicy || policyColumns?.every((name) => key.columns.includes(name))) return;
  const rule = [...log.tables.values()].flatMap((each) => log.rulesOn(each.table)).find((each) => refuses(write, each));
  if (!rule) return;
  throw rule.resolver.mistake(
    'ROW_NOT_VISIBLE',
    `cannot see all rows of "${table.name}" that a delete from "${from.name}" reaches, because a row-level security ` +
      'policy hides some. Delete as a role that sees every row.',
  );
}

async function follow(write: Write, log: MoveLog, start: Table, deleted: readonly RawRow[]): Promise<void> {
  const { enforcement, connection } = write.database;
  const followed = new Map<Route, Set<string>>();
  const levels = [{ from: start, rows: deleted }];
  for (const { from, rows } of levels) {
    for (const route of log.routesFrom(from)) {
      const { key, table } = route;
      const seen = remember(followed, route, newSet);
      const ids = rows
        .map((row) => key.referencedColumns.map((name) => row.text(name)))
        .filter((id): id is string[] => !id.includes(null) && seen.size < seen.add(idKey(id)).size);
      if (ids.length > 0) demandSeen(write, log, from, route);
      const referring = { table, columns: key.columns, ids };
      const found = await enforcement.across.read(
        connection.query,
        selectionFor(write, log, table),
        referring,
        'strong',
      );
      if (found.length === 0) continue;
      const metadata = log.tables.get(table.id)?.metadata;
      if (metadata) {
        const draft = storedDraft(metadata, key.onDelete === 'remove' ? 'remove' : 'update');
        for (const stored of found.map((raw) => new StoredRow(write.installation.codec, metadata, raw)))
          log.add(table, stored.id, draft, stored);
      }
      if (key.onDelete !== 'remove') continue;
      log.losers.add(table.id);
      levels.push({ from: table, rows: found });
    }
  }
}

/**
 * Gives the restriction for the delete, whose condition must not run again.
 *
 * @param given is there if its rows have been locked already
 */
export async function noteCascades(
  write: Write,
  log: MoveLog,
  statement: Statement,
  given: Restriction | undefined,
): Promise<Restriction | undefined> {
  const table = write.tableOf(statement.metadata);
  if (log.routesFrom(table).length === 0) return given;
  const { dialect, connection } = write.database;
  const selection = selectionFor(write, log, table, primaryKeyOf(statement.metadata));
  const matched = given
    ? undefined
    : await dialect.matchRows(connection.query, selection, statement.readableSource(), 'strong', true);
  const pages: RawRow[][] = [];
  for await (const page of matched?.pages() ??
    dialect.readWritten(connection.query, selection, { count: 0, ids: [], kept: given }))
    pages.push(page);
  await follow(write, log, table, pages.flat());
  return given ?? matched?.restriction;
}
