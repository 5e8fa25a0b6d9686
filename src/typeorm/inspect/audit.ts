import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { mergeContexts } from '../../engine/ambient';
import { DEFAULT_REQUEST } from '../../engine/request';
import type { Violation } from '../../engine/violation';
import type { ValidationContext } from '../../model/context';
import { ConstraintDefinitionError, invalidParameter } from '../../model/definition-error';
import { Default } from '../../model/group';
import { checkOptions } from '../../model/options';
import { filterSql, keyOfColumns } from '../../postgres/key';
import { Parameters, quote, temporaryName, whereSql } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import { currentSettings } from '../ambient';
import { familyOf } from '../entities/fields';
import type { Installation } from '../installation';
import { discriminatorCondition } from '../lookups/resolver';
import { Change } from '../rows/change';
import { storedReferenceOf } from '../rows/collections';
import { storedDraft } from '../rows/draft';
import { primaryKeyOf } from '../rows/read-stored';
import { Selection, StoredRow } from '../rows/stored-row';
import { Session } from '../session';
import { runRules } from './audit-run';
import { loadCollections } from './collections';
import { Duplicates } from './duplicates';
import { entityOf, missingColumnsOf, requirePostgres } from './live-schema';
import { SkippedRules } from './skipped-rules';
import type { SkippedRule } from './skipped-rules';

export interface AuditOptions {
  /** Without one, the rules that read it are skipped. */
  readonly context?: ValidationContext;
  readonly locale?: string;
  /** Hears of each rule that cannot run on a stored row. Default: a process warning. */
  readonly onSkip?: (rule: SkippedRule) => void;
  /** Called before the first page of rows and after each. It costs a count of the table. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** A stored row that breaks a rule. */
export interface AuditedRow {
  /** Where entities share a table, the row's own. */
  entity: string;
  /** As `repository.getId` gives it. */
  id: unknown;
  violations: Violation[];
}

/** Small enough that a page's objects die young, which keeps the heap flat. */
const PAGE_SIZE = 200;

const SETTINGS = { groups: { create: [Default] } };

const warn = ({ message }: SkippedRule): void => process.emitWarning(message, { code: 'TYPEORM_CONSTRAINTS_SKIPPED' });

async function requireTable(session: Session, metadata: EntityMetadata): Promise<Table> {
  session.installation.catalog.forget();
  await session.readTables([metadata]);
  const table = session.tableOf(metadata);
  const [missing] = table ? familyOf(metadata).flatMap((each) => missingColumnsOf(each, table)) : [];
  if (table && !missing) return table;
  const what = missing ? `the column "${missing.databaseName}" of` : 'the table';
  throw new ConstraintDefinitionError(
    'SCHEMA_MISMATCH',
    `${metadata.name} needs ${what} "${metadata.tablePath}", which the database does not have. Run the migrations.`,
  );
}

/** Narrows a shared table to the rows of one entity. */
function ownRowsSql(metadata: EntityMetadata, table: Table, parameters: Parameters): string {
  const key = keyOfColumns(table, [], discriminatorCondition([metadata]));
  return filterSql(key, parameters).join(' AND ') || 'true';
}

async function count({ query }: Session, metadata: EntityMetadata, table: Table): Promise<number> {
  const parameters = new Parameters();
  const sql = `SELECT count(*) AS total FROM ${table.sql}${whereSql([ownRowsSql(metadata, table, parameters)])}`;
  return Number((await query(sql, parameters.values))[0].total);
}

async function* pagesOf(
  { query, installation }: Session,
  metadata: EntityMetadata,
  table: Table,
  duplicates: Duplicates,
): AsyncGenerator<StoredRow[]> {
  const selection = new Selection(installation.dataSource.driver, metadata, table);
  const parameters = new Parameters();
  const keys = primaryKeyOf(metadata).map((name, at) => ({ name: quote(name), alias: `"#k${at}"` }));
  const list = [
    selection.sql,
    ...duplicates.sql(parameters),
    ...keys.map(({ name, alias }) => `${name} AS ${alias}`),
    `${ownRowsSql(metadata, table, parameters)} AS "#own"`,
  ];
  const cursor = temporaryName();
  // Narrowed outside, because a row can be the duplicate of a sibling entity's.
  const sql = `SELECT * FROM (SELECT ${list.join(', ')} FROM ${table.sql}) marked WHERE "#own"`;
  await query(
    `DECLARE ${cursor} NO SCROLL CURSOR FOR ${sql} ORDER BY ${keys.map(({ alias }) => alias).join(', ')}`,
    parameters.values,
  );
  for (;;) {
    const rows = await query(`FETCH ${PAGE_SIZE} FROM ${cursor}`);
    if (rows.length === 0) return;
    yield rows.map((row) => new StoredRow(selection, row));
  }
}

async function* scan(session: Session, metadata: EntityMetadata, options: AuditOptions): AsyncGenerator<AuditedRow> {
  const { installation, runner } = session;
  const { context, locale, onSkip = warn, onProgress } = options;
  const table = await requireTable(session, metadata);
  const rules = installation.familyRulesOf(metadata).flatMap((each) => each.reach(DEFAULT_REQUEST).rules);
  if (rules.length === 0) return;
  const skipped = new SkippedRules(context, onSkip);
  skipped.sift(rules);
  const duplicates = new Duplicates(installation.dataSource, table, rules);
  const draft = storedDraft(metadata, 'create');
  const total = onProgress ? await count(session, metadata, table) : 0;
  let done = 0;
  onProgress?.(done, total);
  for await (const page of pagesOf(session, metadata, table, duplicates)) {
    // A session remembers the values that it has asked about, so each page gets its own.
    const own = new Session(installation, runner, SETTINGS);
    await own.readTables([metadata]);
    const changes = page.map((stored) => new Change(own, draft, stored));
    await loadCollections(own, changes);
    const findings = await skipped.without((given, gate) => runRules(changes, duplicates, given, gate));
    for (const [at, change] of changes.entries()) {
      if (findings[at].length === 0) continue;
      yield {
        entity: change.rules.metadata.name,
        id: metadata.getEntityIdMixedMap(storedReferenceOf(change)),
        violations: installation.engine.toViolations(findings[at], locale),
      };
    }
    onProgress?.((done += page.length), total);
  }
}

async function* inSnapshot(
  installation: Installation,
  entity: EntityTarget<ObjectLiteral>,
  options: AuditOptions,
): AsyncGenerator<AuditedRow> {
  requirePostgres('audit', installation);
  const metadata = entityOf(installation, entity);
  const runner = installation.dataSource.createQueryRunner('master');
  try {
    await runner.startTransaction('REPEATABLE READ');
    await runner.query('SET TRANSACTION READ ONLY');
    yield* scan(new Session(installation, runner, SETTINGS), metadata, options);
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
    context: mergeContexts(ambient.context, options.context),
    locale: options.locale ?? ambient.locale,
  });
}
