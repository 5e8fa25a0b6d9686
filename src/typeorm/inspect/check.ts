import type { EntityMetadata } from 'typeorm';
import { Size } from '../../constraints/size';
import type { Query } from '../../database/connection';
import { onlyWarns } from '../../model/rule';
import { isMadeBy } from '../../model/spec';
import { familyOf, pathOfColumn, rootOf } from '../entities/fields';
import { ALL_KINDS, findKind } from '../lookups/kinds';
import { SchemaReport, usesOf } from '../lookups/schema-report';
import type { Gap, RuleUse } from '../lookups/schema-report';
import type { Installation } from '../session/installation';
import type { Session } from '../session/session';
import { checkRowLocks } from './check-access';
import { checkApplied } from './check-applied';
import { entitiesOf, missingColumnsOf, readSchema, requirePostgres } from './live-schema';

const MIGRATE = 'Run the pending migrations, or make one with "typeorm migration:generate".';

function checkTable(report: SchemaReport, metadata: EntityMetadata): void {
  const { session } = report;
  const [table, { dialect }] = [session.tableOf(metadata), session.database];
  const { name, tablePath } = rootOf(metadata);
  if (!table.isLive) {
    const message = `The database has no table ${dialect.quote(tablePath)}.`;
    return report.add(tablePath, { code: 'MISSING_TABLE', entity: name, path: '', message }, MIGRATE);
  }
  for (const column of missingColumnsOf(metadata, table)) {
    const { databaseName, target } = column;
    const entity = familyOf(rootOf(metadata)).find((each) => each.target === target)?.name ?? name;
    const path = pathOfColumn(column);
    const message = `The table ${table.quoted} has no column ${dialect.quote(databaseName)}.`;
    report.add(message, { code: 'MISSING_COLUMN', entity, path, message }, MIGRATE);
  }
}

function checkSize(
  report: SchemaReport,
  { placed: { field, container, rule }, spec, depth, entity, path }: RuleUse,
  wanted: number,
): void {
  const { metadata } = container;
  const [table, { dialect, enforcement }] = [report.session.tableOf(metadata), report.session.database];
  const source = field?.kind === 'column' ? field.columns[0] : undefined;
  const column = source && table.columns.get(source.databaseName);
  // What a transformer or a listener stores has a size of its own.
  if (!column || source.transformer || rule.spec.options.beforeListeners) return;
  if (depth !== Number(column.array) || wanted <= (column.maxLength ?? Infinity)) return;
  const name = dialect.quote(column.name);
  const message = `@${spec.code} allows ${wanted} characters, but the column ${name} is ${column.typeLabel}.`;
  const { isDeclared, length, ...change } = enforcement.changes.widen(table, column, wanted, source);
  const code = length === undefined ? `type: 'text', length: undefined` : `length: ${length}`;
  const edit = { entity: metadata.name, place: 'column', property: source.propertyPath, code } as const;
  const repair = { ...change, edit: isDeclared || !rootOf(metadata).synchronize ? undefined : edit };
  report.add(`${table.quoted}.${name}`, { code: 'COLUMN_TOO_NARROW', entity, path, message }, repair);
}

/** A misspelt name would leave its words unused, and nobody would know. */
async function checkWordings(report: SchemaReport): Promise<void> {
  const { installation, database } = report.session;
  const names = [...installation.databaseErrors.keys()];
  if (names.length === 0) return;
  const query: Query = (text, parameters) => installation.dataSource.query(text, parameters);
  for (const name of await database.enforcement.unknownConstraints(query, names)) {
    const message = `No constraint, index or trigger of the database has the name ${database.dialect.quote(name)}.`;
    const finding = { code: 'UNKNOWN_CONSTRAINT', entity: 'databaseErrors', path: name, message } as const;
    report.add(`wording ${name}`, finding, 'Correct the name, or run the migration that adds the constraint.');
  }
}

/** Gives what the live schema lacks, in the order in which it can be repaired. */
export async function findGaps(installation: Installation, schema?: Session): Promise<Gap[]> {
  requirePostgres('check', installation);
  const session = schema ?? (await readSchema(installation));
  const report = new SchemaReport(session);
  for (const metadata of installation.dataSource.entityMetadatas) checkTable(report, metadata);

  // An index or a key would refuse what such a rule only warns of.
  const uses = entitiesOf(installation)
    .flatMap((metadata) => installation.rulesOf(metadata).all)
    .filter(({ rule }) => !onlyWarns(rule))
    .flatMap(usesOf);
  const lengthOf = ({ spec: { params } }: RuleUse): number => (params.max ?? params.min) as number;
  // The widest comes first, since a column is reported once.
  const sizes = uses.filter(({ spec }) => isMadeBy(spec, Size)).sort((a, b) => lengthOf(b) - lengthOf(a));
  for (const use of sizes) checkSize(report, use, lengthOf(use));

  const isReported = await checkApplied(report);
  for (const kind of ALL_KINDS) {
    for (const use of uses) if (findKind(use.spec) === kind && !isReported(use)) kind.checkSchema(report, use);
  }
  for (const metadata of entitiesOf(installation)) checkRowLocks(report, metadata);
  await checkWordings(report);
  return [...report.gaps.values()];
}
