import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { findGaps } from '../../typeorm/inspect/check';
import { entitiesOf, readSchema, requirePostgres } from '../../typeorm/inspect/live-schema';
import type { Installation } from '../../typeorm/session/installation';
import type { Invocation } from '../arguments';
import { AuditProgress, auditedEntitiesOf } from '../audit-progress';
import { attempt } from '../failure';
import type { Project } from '../load/data-source';
import { counted, printable } from '../output';
import type { Output } from '../output';
import type { AuditResult } from '../report/audit-section';
import { gridOf } from '../report/grid';
import { GENERATOR, renderPage } from '../report/page';
import { REPORT_ONLY } from '../rule-words';
import { describeEntities } from '../statement-words';

const MOST_KEYS = 100;

/** A slip such as `--out ormconfig.ts` must not cost the user a file. */
function checkTarget(file: string): void {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory()) throw new Error('it is a folder. Name a file in it, such as rules.html.');
  if (!found?.size || /\.html?$/i.test(file) || readFileSync(file).includes(GENERATOR)) return;
  throw new Error('it exists, and is no report. Name a file that ends in .html.');
}

async function auditAll(installation: Installation, { context }: Invocation, output: Output): Promise<AuditResult> {
  const progress = new AuditProgress(installation, output, { context, mostIds: MOST_KEYS });
  const [time, unread]: [Date, string[]] = [new Date(), []];
  for (const metadata of auditedEntitiesOf(installation)) {
    // The page names a missing table among its findings. Any other error may quote a stored value, and ends the run.
    const noteMismatch = (error: Error & { code?: string }): void => {
      if (error.code !== 'SCHEMA_MISMATCH') throw error;
      unread.push(`${metadata.name} is not audited: ${error.message}`);
    };
    await attempt(`Cannot audit ${metadata.name}`, () => progress.scan(metadata).catch(noteMismatch));
  }
  const { audited, broken, skipped, totals } = progress;
  return {
    time,
    audited,
    broken,
    totals: totals.all,
    omissions: [...unread, ...skipped.map(({ message }) => message)],
  };
}

export async function runReport(
  { installation, warning }: Project,
  invocation: Invocation,
  output: Output,
): Promise<0> {
  const { out, json } = invocation;
  const file = resolve(out);
  await attempt(`Cannot write ${out}`, () => checkTarget(file));
  requirePostgres('report', installation);
  const schema = await readSchema(installation);
  const sorted = entitiesOf(installation).sort((first, second) =>
    first.name.localeCompare(second.name, 'en', { numeric: true }),
  );
  const grids = (await describeEntities(schema, sorted)).map(gridOf);
  const findings = (await findGaps(installation, schema)).map(({ finding }) => finding);
  const audit = invocation.audit ? await auditAll(installation, invocation, output) : undefined;
  const notices = [warning, installation.reportOnly && REPORT_ONLY].flatMap((notice) => notice || []);
  const page = renderPage({ database: installation.dataSource.driver.database, grids, findings, audit, notices });
  await attempt(`Cannot write ${out}`, () => {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, page);
  });

  const [entities, rules] = [grids.length, grids.reduce((sum, { holders }) => sum + holders.length, 0)];
  if (json) {
    await output.json({ file, entities, rules, findings: findings.length, brokenRows: audit?.broken });
    return 0;
  }
  const counts = [counted(entities, 'entity', 'entities'), counted(rules, 'rule'), counted(findings.length, 'finding')];
  if (audit) counts.push(`${counted(audit.broken, 'row')} with violations`);
  const omitted = audit?.omissions.length ? ' The page says what could not be audited.' : '';
  await output.lines([`Wrote ${printable(out)}`, `${counts.join(', ')}.${omitted}`]);
  return 0;
}
