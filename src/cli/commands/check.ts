import { findGaps } from '../../typeorm/inspect/check';
import type { SchemaFinding } from '../../typeorm/lookups/schema-report';
import type { Invocation } from '../arguments';
import type { Project } from '../load/data-source';
import { counted, printable } from '../output';
import type { Output } from '../output';
import { placeText } from '../rule-words';

export const CLEAN = 'The schema has all that the rules need.';

export function formatFinding({ code, entity, path, message, fix }: SchemaFinding, output: Output): string[] {
  return [
    `${output.style('bold', printable(placeText({ entity, path })))}  ${output.style('red', code)}`,
    `  ${printable(message)}`,
    `  ${output.style('green', 'Fix:')} ${printable(fix)}`,
    '',
  ];
}

export async function runCheck({ installation }: Project, { json }: Invocation, output: Output): Promise<number> {
  const gaps = await findGaps(installation);
  const findings = gaps.map(({ finding }) => finding);
  const repairs = gaps.filter(({ repair }) => repair).length;
  const hint = repairs > 0 ? ` "typeorm-constraints migration" writes the fix for ${repairs}.` : '';
  const summary = gaps.length === 0 ? output.style('green', CLEAN) : `${counted(gaps.length, 'finding')}.${hint}`;
  if (json) await output.json(findings);
  else await output.lines([...findings.flatMap((finding) => formatFinding(finding, output)), summary]);
  return gaps.length > 0 ? 1 : 0;
}
