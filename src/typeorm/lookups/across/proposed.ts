import { columnOf } from '../../../database/key';
import { unfitAmong } from '../../../database/unfit';
import { readInsertValues } from '../../drafts/value-sets';
import { primaryKeyOf, readColumn } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import { Change } from '../../rows/change';
import { selectionOf } from '../../rows/read-stored';
import { StoredRow } from '../../rows/stored-row';
import type { Session } from '../../session/session';
import type { Move } from '../kind';
import type { AcrossRule } from './rule';

/** Outside a write, an object stands for what `save` would make of it: a new row, or a change to the one with its key. */

async function storedRowsOf(
  session: Session,
  { metadata, key }: AcrossRule,
  entities: readonly object[],
): Promise<(StoredRow | undefined)[]> {
  const { database, installation } = session;
  const { table } = key;
  const columns = primaryKeyOf(metadata);
  const ids = entities.map((entity) =>
    metadata.primaryColumns.map((column) => installation.codec.text(column, readColumn(column, entity))),
  );
  const known = ids.filter((id): id is string[] => id.every((text) => typeof text === 'string'));
  const unfit = new Set(await unfitAmong(database, table, columns, known, (id) => id));
  const sought = new Set<unknown>(known.filter((id) => !unfit.has(id)));
  const rows = await database.enforcement.across.read(database.connection.query, selectionOf(session, metadata), {
    table,
    columns,
    ids: [...sought] as string[][],
  });
  const spell = (id: readonly string[]): string =>
    id.map((text, at) => columnOf(key, columns[at]).canonical(text)).join('\0');
  const stored = rows.map((raw) => new StoredRow(installation.codec, metadata, raw));
  const byId = new Map(stored.map((row) => [spell(row.id), row]));
  // The database may spell a key in another way, as it does a date.
  return ids.map((id) =>
    sought.has(id) ? (sought.size === 1 ? stored[0] : byId.get(spell(id as string[]))) : undefined,
  );
}

/** Gives `undefined` for an object with a value that is unknown or unfit, which other rules report. */
export async function proposedMoves(
  session: Session,
  rule: AcrossRule,
  entities: readonly object[],
): Promise<(Move | undefined)[]> {
  const { metadata, columns, key, question, sides } = rule;
  const stored = await storedRowsOf(session, rule, entities);
  const rows = entities.map((given, at) => {
    const values = readInsertValues(session.installation.codec, metadata, given, []);
    const operation = stored[at] ? 'update' : 'create';
    const own = metadata.findInheritanceMetadata(given);
    const draft = { metadata: own, operation, extent: 'row', values, given, origin: { root: given } } as const;
    const change = new Change(session, draft, stored[at]);
    return columns.map((name) => {
      const cell = change.cell(metadata.findColumnWithDatabaseName(name) as ColumnMetadata);
      // No row refers to a key that is yet to be generated.
      return cell === undefined && question.type === 'cycle' && sides[1].includes(name) ? null : cell;
    });
  });
  const known = rows.filter((cells): cells is (string | null)[] => !cells.includes(undefined));
  const unfit = new Set<unknown>(await unfitAmong(session.database, key.table, columns, known, (cells) => cells));
  return rows.map((cells, at) => {
    if (cells.includes(undefined) || unfit.has(cells)) return undefined;
    const after = { text: (name: string) => cells[columns.indexOf(name)] as string | null };
    return { id: stored[at]?.id, before: stored[at], after, isNew: !stored[at] };
  });
}
