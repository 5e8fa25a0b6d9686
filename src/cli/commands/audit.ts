import { toPlainData } from '../../model/plain-data';
import { audit } from '../../typeorm/inspect/audit';
import type { AuditedRow } from '../../typeorm/inspect/audit';
import { entitiesOf, entityOf } from '../../typeorm/inspect/live-schema';
import type { SkippedRule } from '../../typeorm/inspect/skipped-rules';
import type { Invocation } from '../arguments';
import { attempt } from '../failure';
import type { Project } from '../load/data-source';
import { counted, printable } from '../output';
import type { Output } from '../output';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

function formatProgress(entity: string, done: number, total: number): string {
  const share = total === 0 ? 1 : done / total;
  const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  return `${entity} ${bar} ${Math.floor(share * 100)}% of ${counted(total, 'row')}`;
}

function formatRow({ entity, id, violations }: AuditedRow, output: Output): string {
  const row = output.style('bold', printable(`${entity} ${JSON.stringify(toPlainData(id))}`));
  const lines = violations.map(
    ({ path, message, code }) =>
      `${row}  ${printable(path ? `${path}: ${message}` : message)}  ${output.style('red', printable(code))}\n`,
  );
  return lines.join('');
}

/** JSON is written row by row, since it may not fit in memory. A run that fails leaves it unclosed. */
export async function runAudit({ installation }: Project, invocation: Invocation, output: Output): Promise<number> {
  const { entity, json, context } = invocation;
  const entities =
    entity === undefined
      ? entitiesOf(installation).filter((metadata) => !metadata.parentEntityMetadata)
      : [entityOf(installation, entity)];
  const skipped: SkippedRule[] = [];
  const onSkip = (rule: SkippedRule): void => {
    skipped.push(rule);
    if (!json) output.note(rule.message);
  };
  let [audited, broken] = [0, 0];
  for (const { name, target } of entities) {
    const before = audited;
    let drawn = -Infinity;
    const onProgress = (done: number, total: number): void => {
      audited = before + done;
      if (performance.now() - drawn < REDRAW_MS) return;
      drawn = performance.now();
      output.showStatus(formatProgress(name, done, total));
    };
    await attempt(`Cannot audit ${name}`, async () => {
      for await (const row of audit(installation, target, { context, onSkip, onProgress })) {
        const opening = broken++ === 0 ? '{"rows":[\n' : ',\n';
        await output.write(
          json ? opening + JSON.stringify({ ...row, id: toPlainData(row.id) }) : formatRow(row, output),
        );
        if (output.closed) return;
        if (process.stdout.isTTY && !json) await output.flush();
      }
    });
    output.showStatus('');
    if (output.closed) return 1;
  }
  if (json) {
    await output.write(
      `${broken === 0 ? '{"rows":[' : '\n'}],"audited":${audited},"skipped":${JSON.stringify(skipped)}}\n`,
    );
  } else {
    const verdict =
      broken === 0 ? output.style('green', 'none breaks a rule') : `${counted(broken, 'row')} with violations`;
    const unchecked = skipped.length > 0 ? ` ${counted(skipped.length, 'rule')} could not run.` : '';
    await output.lines([`Audited ${counted(audited, 'row')}: ${verdict}.${unchecked}`]);
  }
  return broken > 0 ? 1 : 0;
}
