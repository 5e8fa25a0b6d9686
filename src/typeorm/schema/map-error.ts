import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../constraints/database';
import { ConstraintViolationError } from '../../engine/errors';
import type { Finding } from '../../engine/finding';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { guarantees } from '../../postgres/key';
import { constraintOf, refusalKindOf } from '../../postgres/refusal';
import type { DatabaseError } from '../../postgres/refusal';
import { sameColumns } from '../../postgres/table';
import type { TableConstraint, UniqueIndex } from '../../postgres/table';
import { databaseErrorOf, isInTransaction, withSpareConnection } from '../adapter/connection';
import type { StatementKind } from '../adapter/statement';
import type { Change } from '../rows/change';
import { rowsOf, traceRow, traceValue } from './trace-error';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import { familyOf, fieldsOf, namesOf } from '../entities/fields';
import { blamedField, schemaFinding, schemaSpec } from './schema-findings';
import type { Session } from '../session';
import { defineUnique, keyOf, placeOfUnique } from '../lookups/unique-rule';

/** The statement that failed. */
export interface Failure {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** The batch that it was part of. */
  readonly changes: readonly Change[];
  /** The rows that it named, where it is one of a save's. */
  readonly identifiers?: readonly object[];
}

interface Mapped {
  readonly finding: Finding;
  /** A declared rule stands for the error. */
  readonly declared: boolean;
}

/** A rule's own spec where it gives one violation for all its parts. */
const specFor = ({ rule: { spec } }: PlacedRule, part: Spec): Spec =>
  spec.judge.type === 'composition' && spec.judge.single ? spec : part;

function rulesAround(session: Session, rules: EntityRules): PlacedRule[] {
  return familyOf(rules.metadata).flatMap((metadata) => session.installation.rulesOf(metadata).all);
}

/** How well an `IsUnique` describes the index: the higher, the better. Zero is not at all. */
function likeness(session: Session, placed: PlacedRule, spec: Spec, index: UniqueIndex): number {
  const definition = defineUnique(session.installation.dataSource, placeOfUnique(placed, spec));
  const { question, field, metadata } = definition;
  if (question.constraint === index.name) return 4;
  if (!namesOf(field.columns).every((name) => index.columns.includes(name))) return 0;
  if (typeof question.scope === 'function') return 1;
  const key = keyOf(definition, session.tableOf(metadata));
  return (
    (sameColumns(
      key.parts.map(({ column }) => column),
      index.columns,
    )
      ? 2
      : 0) + (guarantees(index, key) ? 1 : 0)
  );
}

export function duplicateFinding(
  session: Session,
  rules: EntityRules,
  index: UniqueIndex,
  change: Change | undefined,
): Mapped {
  const ranked = rulesAround(session, rules).flatMap((placed) =>
    placed.uniques.map((spec) => ({ placed, spec, rank: likeness(session, placed, spec, index) })),
  );
  const [best] = ranked.filter(({ rank }) => rank > 0).sort((first, second) => second.rank - first.rank);
  if (best)
    return {
      finding: schemaFinding(specFor(best.placed, best.spec), rules, best.placed.field, change),
      declared: true,
    };
  return generic('IsUnique', rules, index.columns, change);
}

function generic(code: string, rules: EntityRules, columns: readonly string[], change: Change | undefined): Mapped {
  return {
    finding: schemaFinding(schemaSpec(code), rules, blamedField(rules, columns, change?.draft.given), change),
    declared: false,
  };
}

function declaredOr(
  code: string,
  session: Session,
  rules: EntityRules,
  columns: readonly string[],
  change: Change | undefined,
  stands: (part: Spec) => boolean,
): Mapped {
  for (const placed of rulesAround(session, rules)) {
    const part =
      placed.field && sameColumns(namesOf(placed.field.columns), columns)
        ? withParts(placed.rule.spec).find(stands)
        : undefined;
    if (part) return { finding: schemaFinding(specFor(placed, part), rules, placed.field, change), declared: true };
  }
  return generic(code, rules, columns, change);
}

const isExists = (spec: Spec): boolean => questionOf(spec)?.type === 'exists';

/** A link of a many-to-many relation is reported at the property of the row that was saved. */
function mapJunction(session: Session, { metadata, changes }: Failure, code: string): Mapped | undefined {
  const owners = changes.flatMap((change) => {
    const fields = [...fieldsOf(change.rules.metadata).values()];
    const field = fields.find(
      ({ relation, path }) => relation?.junctionEntityMetadata === metadata && change.draft.relations?.has(path),
    );
    return field ? { change, field } : [];
  });
  if (owners.length === 0) return undefined;
  const [{ change, field }] = owners;
  const placed =
    code === 'Exists' ? change.rules.all.find((each) => each.field === field && isExists(each.rule.spec)) : undefined;
  const finding = schemaFinding(
    placed?.rule.spec ?? schemaSpec(code),
    change.rules,
    field,
    owners.length === 1 ? change : undefined,
  );
  return { finding, declared: placed !== undefined };
}

/** The catalog may be older than the index or the partition that refused the row. */
async function findConstraint(
  session: Session,
  error: DatabaseError,
  metadata: EntityMetadata,
): Promise<TableConstraint | undefined> {
  const cached = session.tableOf(metadata);
  const known = cached && constraintOf(error, cached);
  if (known) return known;
  const table = await withSpareConnection(session.runner, (query) => session.rereadTable(metadata, query));
  return table && constraintOf(error, table);
}

const CODES = { unique: 'IsUnique', foreign: 'Exists', check: 'Check', exclusion: 'Exclusion', null: 'NotNull' };

async function explain(session: Session, error: DatabaseError, failure: Failure): Promise<Mapped[]> {
  const kind = refusalKindOf(error);
  const { metadata } = failure;
  if (!kind) return [];
  if (metadata.isJunction) return kind === 'value' ? [] : [mapJunction(session, failure, CODES[kind]) ?? []].flat();
  const rows = rowsOf(failure);
  if (kind === 'value')
    return (await traceValue(session, error, rows)).map((finding) => ({ finding, declared: false }));

  const constraint =
    kind === 'null' || error.constraint === undefined ? undefined : await findConstraint(session, error, metadata);
  const table = session.tableOf(metadata);
  const columns = constraint?.columns ?? (error.column === undefined ? [] : [error.column]);
  const change = traceRow(error, rows, columns);
  const rules = change?.rules ?? session.installation.rulesOf(metadata);
  if (kind === 'foreign') {
    const writesKey = rows.some((row) => columns.some((name) => row.draft.values.has(name)));
    const refers =
      failure.kind === 'insert' ||
      (failure.kind === 'update' && constraint?.on !== 'other' && (writesKey || rows.length === 0));
    if (!refers) return [generic('Referenced', rules, [], traceRow(error, rows, namesOf(metadata.primaryColumns)))];
  }
  const isOwnTable = constraint
    ? constraint.on !== 'other'
    : error.table === table?.name ||
      table?.constraints.some((each) => each.on === 'partition' && each.table === error.table);
  // What a trigger does to another table is not about this entity's properties.
  if (!isOwnTable) return [];
  if (kind === 'unique' && constraint) return [duplicateFinding(session, rules, constraint as UniqueIndex, change)];
  if (kind === 'foreign') return [declaredOr('Exists', session, rules, columns, change, isExists)];
  if (kind === 'null')
    return [declaredOr('NotNull', session, rules, columns, change, (part) => part.code === 'NotNull')];
  return [generic(CODES[kind], rules, columns, change)];
}

/** The error to throw in place of a statement's: a violation where it stands for bad data, else the same. */
export async function mapError(session: Session, thrown: unknown, failure: Failure): Promise<unknown> {
  const { installation, settings, runner } = session;
  const error = installation.isPostgres ? databaseErrorOf(thrown) : undefined;
  if (!error) return thrown;
  const transactionAborted = isInTransaction(runner);
  const mapped = await explain(session, error, failure).catch(() => []);
  const findings = mapped.filter(({ declared }) => declared || installation.mapErrors).map(({ finding }) => finding);
  if (findings.length === 0) return thrown;
  const { limits, failFast } = installation.engine;
  const violations = installation.engine.toViolations(
    findings.slice(0, failFast ? 1 : limits.violations),
    settings.locale,
  );
  return new ConstraintViolationError(violations, {
    transactionAborted,
    driverError: thrown,
    truncated: findings.length > limits.violations,
  });
}
