import { columnOf, idKey } from '../../../database/key';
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
    idKey(id.map((text, at) => columnOf(key, columns[at]).canonical(text)));
  const stored = rows.map((raw) => new StoredRow(installation.codec, metadata, raw));
  const byId = new Map(stored.map((row) => [spell(row.id), row]));
  // The database may spell a key in another way, as it does a date.
  return ids.map((id) =>
    sought.has(id) ? (sought.size === 1 ? stored[0] : byId.get(spell(id as string[]))) : undefined,
  );
}

export async function changesFor(session: Session, rule: AcrossRule, entities: readonly object[]): Promise<Change[]> {
  const stored = await storedRowsOf(session, rule, entities);
  return entities.map((given, at) => {
    const metadata = rule.metadata.findInheritanceMetadata(given);
    const values = readInsertValues(session.installation.codec, metadata, given);
    const operation = stored[at] ? 'update' : 'create';
    return new Change(
      session,
      { metadata, operation, extent: 'row', values, given, origin: { root: given } },
      stored[at],
    );
  });
}

/** Gives `undefined` for a row with a value that is unknown or unfit, which other rules report. */
export async function proposedMoves(
  session: Session,
  { metadata, columns, key, question, sides }: AcrossRule,
  changes: readonly Change[],
): Promise<(Move | undefined)[]> {
  const rows = changes.map((change) =>
    columns.map((name) => {
      const cell = change.cell(metadata.findColumnWithDatabaseName(name) as ColumnMetadata);
      // No row refers to a key that is yet to be generated.
      return cell === undefined && question.type === 'cycle' && sides[1].includes(name) ? null : cell;
    }),
  );
  const known = rows.filter((cells): cells is (string | null)[] =>
    cells.every((cell) => cell === null || typeof cell === 'string'),
  );
  const fit = new Set<unknown>(known);
  for (const cells of await unfitAmong(session.database, key.table, columns, known, (each) => each)) fit.delete(cells);
  return rows.map((cells, at) => {
    const { stored } = changes[at];
    const after = { text: (name: string) => cells[columns.indexOf(name)] as string | null };
    return fit.has(cells) ? { id: stored?.id, before: stored, after, isNew: !stored } : undefined;
  });
}
