import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import type { Table } from '../../database/table';
import { mergeContexts } from '../../engine/ambient';
import type { Finding } from '../../engine/finding';
import { DEFAULT_REQUEST } from '../../engine/request';
import type { Violation } from '../../engine/violation';
import type { ValidationContext } from '../../model/context';
import { ConstraintDefinitionError, invalidParameter } from '../../model/definition-error';
import { Default } from '../../model/group';
import { checkOptions } from '../../model/options';
import { newList, remember } from '../../model/remember';
import { storedDraft } from '../drafts/draft';
import { isCascade, namedInputs } from '../entities/entity-rules';
import { familyOf } from '../entities/fields';
import { discriminatorCondition } from '../entities/resolver';
import { ALL_KINDS, checkWheres } from '../lookups/kinds';
import { Change } from '../rows/change';
import { loadCollections, storedReferenceOf } from '../rows/collections';
import { selectionOf } from '../rows/read-stored';
import { StoredRow } from '../rows/stored-row';
import { currentSettings } from '../session/ambient';
import type { Installation } from '../session/installation';
import { Session } from '../session/session';
import { cleanedColumnsOf, uncleanIn } from './audit-cleaners';
import { runRules } from './audit-run';
import { entityOf, missingColumnsOf, requirePostgres } from './live-schema';
import { SkippedRules } from './skipped-rules';
import type { SkippedRule } from './skipped-rules';

/**
 * The options of `validation.audit`.
 *
 * @example
 * validation.audit(User, { context: { companyId }, onProgress: (done, total) => console.log(done, total) });
 */
export interface AuditOptions {
  /** Without one, the rules that read it are skipped. */
  readonly context?: ValidationContext;
  readonly locale?: string;
  /** Hears of each rule that cannot run on a stored row. Default: a process warning. */
  readonly onSkip?: (rule: SkippedRule) => void;
  /** Called before the first page of rows and after each. It costs a count of the table. */
  readonly onProgress?: (done: number, total: number) => void;
}

/**
 * A stored row that breaks a rule, as `validation.audit` finds it.
 *
 * @example
 * for await (const { id, violations } of validation.audit(User)) console.log(id, toFieldErrors(violations));
 */
export interface AuditedRow {
  /** Where entities share a table, the row's own. */
  entity: string;
  /** As `repository.getId` gives it. */
  id: unknown;
  violations: Violation[];
}

/** Hears of each broken row before it is given out, with the findings that its violations were made of. */
type Observer = (row: AuditedRow, findings: readonly Finding[]) => void;

type ScanOptions = AuditOptions & { readonly observe: Observer | undefined };

/** Small enough that a page's objects die young, which keeps the heap flat. */
const PAGE_SIZE = 200;

const SETTINGS = { groups: { create: [Default] } };

const warn = ({ message }: SkippedRule): void => process.emitWarning(message, { code: 'TYPEORM_CONSTRAINTS_SKIPPED' });

async function requireTable(session: Session, metadata: EntityMetadata): Promise<Table> {
  session.database.distrustSchema();
  await session.readTables([metadata]);
  const table = session.tableOf(metadata);
  const [missing] = table.isLive ? familyOf(metadata).flatMap((each) => missingColumnsOf(each, table)) : [];
  if (table.isLive && !missing) return table;
  const what = missing ? `the column "${missing.databaseName}" of` : 'the table';
  throw new ConstraintDefinitionError(
    'SCHEMA_MISMATCH',
    `${metadata.name} needs ${what} "${metadata.tablePath}", which the database does not have. Run the migrations.`,
  );
}

/** Loads the collections that rules name as inputs, with one query for each on a page of rows. */
async function loadInputs(session: Session, changes: readonly Change[]): Promise<void> {
  const byEntity = new Map<unknown, Change[]>();
  for (const change of changes) remember(byEntity, change.rules, newList).push(change);
  for (const group of byEntity.values()) {
    const inputs = group[0].reachable.rules.filter((placed) => !isCascade(placed)).flatMap(namedInputs);
    await loadCollections(
      session,
      group,
      [...new Set(inputs)].filter(({ kind }) => kind === 'collection'),
    );
  }
}

async function* scan(session: Session, metadata: EntityMetadata, options: ScanOptions): AsyncGenerator<AuditedRow> {
  const { installation, runner } = session;
  const { context, locale, onSkip = warn, onProgress } = options;
  const table = await requireTable(session, metadata);
  const rules = installation.familyRulesOf(metadata).flatMap((each) => each.reachableBy(DEFAULT_REQUEST).rules);
  const cleaned = cleanedColumnsOf(session, metadata);
  if (rules.length + cleaned.length === 0) return;
  const skipped = new SkippedRules(context, onSkip);
  skipped.sift(rules);
  await checkWheres(session, rules);
  const auditors = new Map(
    ALL_KINDS.flatMap((kind) => (kind.auditor ? [[kind, kind.auditor(session, rules)] as const] : [])),
  );
  const { enforcement, connection } = session.database;
  const where = discriminatorCondition([metadata]);
  const keys = [...auditors.values()].flatMap((auditor) => auditor.keys);
  const spans = [...auditors.values()].flatMap((auditor) => auditor.spans ?? []);
  const selection = selectionOf(session, metadata, undefined, cleaned);
  const draft = storedDraft(metadata, 'create');
  const total = onProgress ? await enforcement.count(connection.query, table, where) : 0;
  let done = 0;
  onProgress?.(done, total);
  for await (const page of enforcement.scan(connection.query, { selection, where, keys, spans, pageSize: PAGE_SIZE })) {
    // A session remembers the values that it has asked about, so each page gets its own.
    const own = new Session(installation, runner, SETTINGS);
    await own.readTables([metadata]);
    const changes = page.map((raw) => new Change(own, draft, new StoredRow(installation.codec, metadata, raw)));
    await loadInputs(own, changes);
    const findings = await skipped.without((given, gate) => runRules(changes, auditors, given, gate));
    for (const [at, change] of changes.entries()) {
      if (cleaned.length > 0) findings[at] = [...uncleanIn(change, context), ...findings[at]];
      if (findings[at].length === 0) continue;
      const row = {
        entity: change.rules.metadata.name,
        id: metadata.getEntityIdMixedMap(storedReferenceOf(change)),
        violations: installation.engine.toViolations(findings[at], locale),
      };
      options.observe?.(row, findings[at]);
      yield row;
    }
    onProgress?.((done += page.length), total);
  }
}

async function* inSnapshot(
  installation: Installation,
  entity: EntityTarget<ObjectLiteral>,
  options: ScanOptions,
): AsyncGenerator<AuditedRow> {
  requirePostgres('audit', installation);
  const metadata = entityOf(installation, entity);
  const runner = installation.dataSource.createQueryRunner('master');
  try {
    await runner.startTransaction('REPEATABLE READ');
    const session = new Session(installation, runner, SETTINGS);
    await session.database.enforcement.makeReadOnly(session.database.connection.query);
    yield* scan(session, metadata, options);
  } finally {
    // A rollback fails only on a lost connection, and would hide the error that says so.
    await runner.rollbackTransaction().catch(() => undefined);
    await runner.release();
  }
}

export function audit(
  installation: Installation,
  entity: EntityTarget<ObjectLiteral>,
  options: AuditOptions = {},
  observe?: Observer,
): AsyncGenerator<AuditedRow> {
  checkOptions('audit', options, ['context', 'locale', 'onSkip', 'onProgress']);
  for (const name of ['onSkip', 'onProgress'] as const) {
    if (options[name] !== undefined && typeof options[name] !== 'function') {
      throw invalidParameter('audit', `"${name}" must be a function.`);
    }
  }
  const ambient = currentSettings();
  return inSnapshot(installation, entity, {
    ...options,
    observe,
    context: mergeContexts(ambient.context, options.context),
    locale: options.locale ?? ambient.locale,
  });
}
