import type { ForeignKey, TableConstraint, UniqueIndex } from '../../database/table';
import type { EntityRules } from '../entities/entity-rules';
import type { Change } from '../rows/change';
import { checkFindings } from './check-finding';
import { columnsFinding, duplicateFinding } from './declared-rules';
import type { Mapped } from './declared-rules';
import { explainLink } from './explain-link';
import { overlapFinding, reversedFinding } from './explain-overlap';
import type { Failure } from './failure';
import { soleRow, traceNull, traceRow } from './trace-row';
import { traceSize } from './trace-size';
import { traceValue } from './trace-value';

/** Says which property of which row a database error is about, from its kind and the catalog. */

/** A value fails in a link only as an id that no row can have. */
const CODES = {
  unique: 'IsUnique',
  foreign: 'Exists',
  check: 'Check',
  exclusion: 'Exclusion',
  null: 'NotNull',
  value: 'Exists',
};

const rulesOf = ({ session, statement }: Failure, change: Change | undefined): EntityRules =>
  change?.rules ?? session.installation.rulesOf(statement.metadata);

function findingAt(failure: Failure, code: string, columns: readonly string[], change: Change | undefined): Mapped[] {
  return [columnsFinding(failure.session, code, rulesOf(failure, change), columns, change)];
}

/** Reads the table again if the error names something newer than the cache. */
async function findConstraint(failure: Failure): Promise<TableConstraint | undefined> {
  const { error, table } = failure;
  const isKnown = error.namesConstraint ? error.constraintIn(table) !== undefined : error.isAbout(table);
  if (!isKnown) await failure.ask((query) => failure.rereadTable(query));
  return error.constraintIn(failure.table);
}

/** A foreign key's error names the referring table, whichever side broke it. Its key shows that side's columns. */
function brokenSide({ error, statement, rows }: Failure, key: ForeignKey | undefined): 'referring' | 'referenced' {
  if (error.isRestriction) return 'referenced';
  const showsReferring = key && error.showsColumns(key.columns);
  if (key && showsReferring !== error.showsColumns(key.referencedColumns)) {
    return showsReferring ? 'referring' : 'referenced';
  }
  if (statement.kind === 'delete' || key?.on === 'other') return 'referenced';
  const writesKey = rows.some(({ draft }) => key?.columns.some((name) => draft.values.has(name)));
  return statement.kind === 'update' && key && rows.length > 0 && !writesKey ? 'referenced' : 'referring';
}

async function explainReferenced(failure: Failure, key: ForeignKey | undefined): Promise<Mapped[]> {
  const { statement, rows, table } = failure;
  const isOurs = key !== undefined && (key.on === 'other' || key.referencedId === table.id);
  const removes = statement.kind === 'delete';
  // A delete also answers for the rows that go with it by `ON DELETE CASCADE`.
  if (!isOurs) return removes && !statement.deferred ? findingAt(failure, 'Referenced', [], soleRow(failure)) : [];
  if (statement.kind === 'insert' && !rows.some(({ proposed }) => proposed)) return [];
  const columns = key.referencedColumns;
  const change = await traceRow(failure, { kind: 'foreign', columns });
  return findingAt(failure, 'Referenced', removes ? [] : columns, change);
}

/** Gives nothing for an error that is not about this entity's data, such as a trigger's write to another table. */
export async function explainError(failure: Failure): Promise<Mapped[]> {
  const { session, error, statement } = failure;
  const { kind } = error;
  if (kind === 'size') return (await traceSize(failure)).map((finding) => ({ finding, declared: false }));
  if (kind === 'value') {
    const reversed = error.isReversedRange && (await reversedFinding(failure));
    if (reversed) return [reversed];
    if (statement.metadata.isJunction) return explainLink(failure, CODES.value);
    return (await traceValue(failure)).map((finding) => ({ finding, declared: false }));
  }
  const constraint = await findConstraint(failure);
  if (kind === 'foreign' && brokenSide(failure, constraint as ForeignKey | undefined) === 'referenced') {
    return explainReferenced(failure, constraint as ForeignKey | undefined);
  }
  if (!error.isAbout(failure.table) || constraint?.on === 'other') return [];
  if (statement.deferred && statement.kind === 'delete') return [];
  if (statement.metadata.isJunction) return explainLink(failure, CODES[kind]);

  if (constraint) {
    const change = await traceRow(failure, constraint);
    const ofRule = kind === 'check' ? checkFindings(failure, constraint, change) : undefined;
    if (ofRule) return ofRule;
    const overlap = kind === 'exclusion' && overlapFinding(failure, constraint, change);
    if (overlap) return [overlap];
    if (kind !== 'unique') return findingAt(failure, CODES[kind], constraint.columns, change);
    return [duplicateFinding(session, rulesOf(failure, change), constraint as UniqueIndex, change)];
  }
  if (error.column !== undefined) {
    return findingAt(failure, CODES[kind], [error.column], traceNull(failure, error.column));
  }
  // A row that belongs in no partition fails a check that has no name.
  const columns = kind === 'check' && !error.namesConstraint ? failure.table.partitionKey : [];
  return findingAt(failure, CODES[kind], columns, soleRow(failure));
}
