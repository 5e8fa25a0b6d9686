import type { EntityMetadata } from 'typeorm';
import type { Table } from '../../database/table';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { comparesStored, isComparison, withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { namedInputs, readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { namesOf, rootOf, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { Session } from '../session/session';
import type { Change } from './change';

/** Decides which columns of a stored row are read, and refuses a rule that cannot have one. */

const PHASES = ['create', 'update', 'remove', 'commit'] as const;

const comparesOnlyItself = (spec: Spec): boolean =>
  (isComparison(spec) || spec.judge.type === 'composition') && !spec.options.when;

/** The rule is handed the object, and so may read what it does not name. */
const mayReadAnything = ({ inputs, seesStored, rule }: PlacedRule): boolean =>
  inputs === 'all' || (seesStored && !withParts(rule.spec).every(comparesOnlyItself));

const namedColumns = (placed: PlacedRule): ColumnMetadata[] => namedInputs(placed).flatMap(({ columns }) => columns);

/** Gives `undefined` for all of them. */
export function neededColumns(session: Session, metadata: EntityMetadata): ReadonlySet<string> | undefined {
  const root = rootOf(metadata);
  const family = session.installation.familyRulesOf(root);
  const all = family.flatMap((rules) => rules.all).filter(readsColumns);
  const isDynamic = family.some((rules) =>
    PHASES.some((phase) => rules.reachableBy(session.requestFor(rules, phase)).dynamic),
  );
  if (isDynamic || all.some(mayReadAnything)) return undefined;
  const own = root.columns.filter((column) => column.isPrimary || column.isDiscriminator || column.isDeleteDate);
  // A collection is found by the columns that its members refer to.
  const referenced = family.flatMap((rules) =>
    rules.metadata.relations.flatMap(({ joinColumns, inverseJoinColumns, inverseRelation }) =>
      [joinColumns, inverseJoinColumns, inverseRelation?.joinColumns ?? [], inverseRelation?.inverseJoinColumns ?? []]
        .flat()
        .flatMap(({ referencedColumn: column }) => (column && rootOf(column.entityMetadata) === root ? column : [])),
    ),
  );
  // These tell which row of a batch the database has refused.
  const constrained = session
    .tableOf(metadata)
    .constraints.flatMap(({ columns, predicate }) => [...columns, ...(predicate?.columns ?? [])]);
  return new Set([...namesOf([...own, ...referenced, ...all.flatMap(namedColumns)]), ...constrained]);
}

export const lacksGrant = ({ path }: Table, column: string): string =>
  `needs the column "${column}" of "${path}", which this role may not read. Grant it SELECT on that column.`;

/** @param who the subject of the message, up to its verb */
export function demandReadable(table: Table, column: string, who: string): void {
  if (!table.columns.has(column)) {
    const message = `${who} needs the column "${column}" of "${table.path}", which the database does not have. Run the migrations.`;
    throw new ConstraintDefinitionError('SCHEMA_MISMATCH', message);
  }
  if (table.access.unreadable.has(column))
    throw new ConstraintDefinitionError('MISSING_GRANT', `${who} ${lacksGrant(table, column)}`);
}

/** The columns that the rule reads from the stored row. TypeORM's own entities lack those with `select: false` too. */
function storedInputsOf(change: Change, placed: PlacedRule): ColumnMetadata[] {
  const unnamed = mayReadAnything(placed) ? storedColumnsOf(change.rules.metadata).filter((each) => each.isSelect) : [];
  const compares = comparesStored(placed.rule.spec);
  return [...namedColumns(placed), ...unnamed].filter(
    (column) => !column.isVirtualProperty && (compares || !change.writes(column)),
  );
}

/**
 * Tells whether the stored row has all that the rule reads. If not, a rule that the write cannot break is left out, and
 * any other is an error.
 */
export function canValidate(change: Change, placed: PlacedRule, isTouched: () => boolean): boolean {
  const { stored, table, draft, rules } = change;
  if (!stored || !readsColumns(placed)) return true;
  const unseen = storedInputsOf(change, placed).filter(({ databaseName }) => !stored.has(databaseName));
  if (unseen.length === 0) return true;
  if (draft.extent !== 'stored' && !isTouched()) return false;
  const { property, spec } = placed.rule;
  const who = `${rules.name}${property === undefined ? '' : `.${property}`}: @${spec.code}`;
  // The grant or the migration should count from the next call on.
  change.session.database.distrustSchema();
  for (const { databaseName } of unseen) demandReadable(table, databaseName, who);
  return true;
}
