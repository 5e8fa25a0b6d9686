import { toPlainData } from '../../model/plain-data';
import type { AuditedRow } from '../../typeorm/inspect/audit';
import type { RuleTotal } from '../../typeorm/inspect/audit-totals';
import { entityOf } from '../../typeorm/inspect/live-schema';
import type { Invocation } from '../arguments';
import { AuditProgress, auditedEntitiesOf } from '../audit-progress';
import { attempt } from '../failure';
import type { Project } from '../load/data-source';
import { counted, printable } from '../output';
import type { Output } from '../output';
import { callText, keyText, placeText } from '../rule-words';

const LONGEST_ARGUMENTS = 60;

function formatRow({ entity, id, violations }: AuditedRow, output: Output): string[] {
  const row = output.style('bold', printable(`${entity} ${keyText(id)}`));
  return violations.flatMap(({ path, message, code }) =>
    output.beside(
      `${row}  `,
      `${printable(path ? `${path}: ${message}` : message)}  ${output.style('red', printable(code))}`,
      2,
    ),
  );
}

function formatTotals(totals: readonly RuleTotal[], output: Output): string[] {
  if (totals.length === 0) return [];
  const counts = totals.map(({ rows }) => rows.toLocaleString('en'));
  const lines = totals.flatMap((total, at) =>
    output.beside(
      `  ${counts[at].padStart(counts[0].length)}  `,
      printable(`${placeText(total)}  ${callText(total, LONGEST_ARGUMENTS)}`),
      counts[0].length + 6,
    ),
  );
  return ['', output.style('bold', 'Rows that break each rule:'), ...lines, ''];
}

function formatSummary({ audited, broken, skipped }: AuditProgress, output: Output): string {
  const result =
    broken === 0 ? output.style('green', 'none breaks a rule') : `${counted(broken, 'row')} with violations`;
  const unchecked = skipped.length > 0 ? ` ${counted(skipped.length, 'rule')} could not run.` : '';
  return `Audited ${counted(audited, 'row')}: ${result}.${unchecked}`;
}

/** JSON is written row by row, since it may not fit in memory. A run that fails leaves it unclosed. */
export async function runAudit({ installation }: Project, invocation: Invocation, output: Output): Promise<number> {
  const { entity, json, context } = invocation;
  const entities = entity === undefined ? auditedEntitiesOf(installation) : [entityOf(installation, entity)];
  const progress = new AuditProgress(installation, output, {
    context,
    onSkip: json ? undefined : ({ message }) => output.note(message),
    mostIds: 0,
  });
  const print = async (row: AuditedRow): Promise<boolean> => {
    const opening = progress.broken === 1 ? '{"rows":[\n' : ',\n';
    if (json) await output.write(opening + JSON.stringify({ ...row, id: toPlainData(row.id) }));
    else await output.lines(formatRow(row, output));
    if (process.stdout.isTTY && !json) await output.flush();
    return !output.closed;
  };
  for (const metadata of entities) {
    await attempt(`Cannot audit ${metadata.name}`, () => progress.scan(metadata, print));
    if (output.closed) return 1;
  }
  const { audited, broken, skipped } = progress;
  if (json) {
    const totals = progress.totals.all.map(({ ids, ...total }) => total);
    const rest = JSON.stringify({ audited, skipped, totals }).slice(1);
    await output.write(`${broken === 0 ? '{"rows":[' : '\n'}],${rest}\n`);
  } else {
    await output.lines([...formatTotals(progress.totals.all, output), formatSummary(progress, output)]);
  }
  return broken > 0 ? 1 : 0;
}
