import { fieldsOf, readField, referenceOf } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import type { Change } from '../rows/change';
import { fieldFinding } from './declared-rules';
import type { Mapped } from './declared-rules';
import type { Failure } from './failure';

/** A link of a many-to-many relation is no row of the caller's, so it is reported at the list that holds it. */

interface List {
  readonly change: Change;
  readonly field: Field;
}

function listsOf({ statement: { metadata, changes } }: Failure): List[] {
  return changes.flatMap((change) =>
    [...fieldsOf(change.rules.metadata).values()]
      .filter(
        ({ relation, path }) => relation?.junctionEntityMetadata === metadata && change.draft.relations?.has(path),
      )
      .map((field) => ({ change, field })),
  );
}

/** The columns of the link that point at a member of the list. */
function memberColumnsOf({ field: { relation } }: List): ColumnMetadata[] {
  const junction = relation?.junctionEntityMetadata;
  return (relation?.isOwning ? junction?.inverseColumns : junction?.ownerColumns) ?? [];
}

function holdsRefused({ error, table }: Failure, list: List): boolean {
  const { change, field } = list;
  const sources = memberColumnsOf(list);
  return [readField(change.draft.given, field)].flat().some((member) => {
    const key = sources.map((source) => change.codec.text(source, referenceOf(source, member)));
    if (!key.every((text) => typeof text === 'string')) return false;
    if (error.kind !== 'value') return error.showsKey(key);
    return sources.some(({ databaseName }, at) => {
      const column = table.columns.get(databaseName);
      return column && column.fit(key[at]) !== 'fits';
    });
  });
}

export function explainLink(failure: Failure, code: string): Mapped[] {
  const lists = listsOf(failure);
  const holder = code === 'Exists' ? lists.find((list) => holdsRefused(failure, list)) : undefined;
  // An error about a value is a link's only if one of the ids is odd.
  if (lists.length === 0 || (!holder && failure.error.kind === 'value')) return [];
  const { change, field } = holder ?? lists[0];
  const isCertain = holder !== undefined || (lists.length === 1 && !failure.statement.deferred);
  return [fieldFinding(failure.session, code, change.rules, field, isCertain ? change : undefined)];
}
