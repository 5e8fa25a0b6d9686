import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import type { Conflict } from '../../database/rows';
import { isObject } from '../../model/objects';
import type { Statement } from '../drafts/statement';
import { readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import type { Change } from '../rows/change';
import { givenVersion, isStoredVersion } from '../rows/given-version';
import type { Planned } from './plan';

/**
 * TypeORM moves a version on only if the write does not set it. Under `NotStale` a caller gives it to say what it has
 * read, and writing it back would let the next stale write pass. So such a write gets the next version all the same.
 */

/** Gives the fields under the rule that TypeORM itself moves on. */
function versionsOf(change: Change): Field[] {
  const { rules, draft, stored, session } = change;
  if (!rules.hasVersionRules || draft.operation !== 'update' || !stored || session.installation.reportOnly) return [];
  return change.reachable.rules.flatMap(({ version }) =>
    version?.columns.some((column) => column.isVersion || column.isUpdateDate) ? version : [],
  );
}

const restatedBy = (change: Change): ColumnMetadata[] =>
  versionsOf(change)
    .map(({ columns: [column] }) => column)
    .filter((column) => change.writes(column) && isStoredVersion(change, column, change.value(column)));

/** A frozen object keeps its old value, as bare TypeORM would have saved it without an error. */
function offer(given: object | undefined, column: ColumnMetadata, value: unknown): void {
  const path = column.embeddedMetadata?.parentPropertyNames ?? [];
  const owner = path.reduce<unknown>((object, name) => (isObject(object) ? object[name] : undefined), given);
  if (isObject(owner)) Reflect.set(owner, column.propertyName, value);
}

/** TypeORM sends no statement for a row of which only a collection changes, so a stale list could replace a newer one. */
export async function advanceOwners({ write, changes }: Planned): Promise<void> {
  for (const change of changes) {
    const { metadata, values, relations, identifier, given } = change.draft;
    // A version that is given in another form, as text for a number, has been taken out of the statement.
    if (!relations || ![...relations.values()].includes('members') || values.size > restatedBy(change).length) continue;
    if (versionsOf(change).every((field) => givenVersion(change, field) === undefined)) continue;
    const builder = write.manager.createQueryBuilder().update(metadata.target).set({}).callListeners(false);
    const [generated] = (await builder.whereEntity({ ...identifier }).execute()).generatedMaps;
    for (const column of metadata.columns.filter(({ isVersion, isUpdateDate }) => isVersion || isUpdateDate))
      offer(given, column, change.codec.hydrate(column, column.getEntityValue(generated)));
  }
}

export function advanceSaved(changes: readonly Change[], savedRows: readonly SavedRow[]): void {
  let byId: Map<unknown, SavedRow> | undefined;
  for (const change of changes) {
    const columns = restatedBy(change);
    if (columns.length === 0) continue;
    byId ??= new Map(savedRows.map((saved) => [saved.identifier, saved]));
    const saved = byId.get(change.draft.identifier) as SavedRow;
    saved.changeMaps = saved.changeMaps.filter(({ column }) => !column || !columns.includes(column));
  }
}

/** @param matched some of the rows that the update matches */
export function advanceUpdated(statement: Statement, matched: readonly Change[]): void {
  for (const column of new Set(matched.flatMap(restatedBy))) statement.replace(column, undefined);
}

/** An upsert moves the version on only by overwriting it. Otherwise any number of writes could give the same one. */
export function demandOverwrittenVersion(
  statement: Statement,
  { overwrite }: Conflict,
  proposed: readonly Change[],
): void {
  const [{ session, draft }] = proposed;
  if (overwrite.length === 0 || session.installation.reportOnly) return;
  for (const rules of session.installation.familyRulesOf(draft.metadata)) {
    for (const { version } of rules.reachableBy(session.requestFor(rules, 'update')).rules) {
      const column = version?.columns[0];
      if (!column?.isVersion || overwrite.includes(column.databaseName)) continue;
      if (!proposed.some((change) => readField(change.draft.given, version as Field) !== undefined)) continue;
      throw statement.unsupported(
        `an upsert that gives "${column.propertyPath}" and does not overwrite it, since @NotStale needs it to move on`,
        `Add "${column.databaseName}" to the columns of orUpdate`,
      );
    }
  }
}

/** A column that a proposed row leaves out is overwritten with its default, which for a version is 1. */
export function advanceUpserted(statement: Statement, changes: readonly Change[]): void {
  changes.forEach((change, row) => {
    const columns = restatedBy(change);
    const isOther = (column: ColumnMetadata): boolean => !columns.includes(column) && change.changesColumn(column);
    // The statement's own condition may be there to skip a row that does not change.
    if (columns.length === 0 || (statement.isConditional && !change.rules.metadata.columns.some(isOther))) return;
    for (const column of columns) {
      const stored = change.stored?.text(column.databaseName) ?? 0;
      statement.replace(column, column.isVersion ? String(BigInt(stored) + 1n) : undefined, row);
    }
  });
}
