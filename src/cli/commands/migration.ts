import { relative } from 'node:path';
import { findGaps } from '../../typeorm/inspect/check';
import { describeEdit } from '../../typeorm/lookups/repair';
import type { Invocation } from '../arguments';
import { attempt } from '../failure';
import type { Project } from '../load/data-source';
import { writeMigration } from '../migration-file';
import { printable } from '../output';
import type { Output } from '../output';
import { CLEAN, formatFinding } from './check';

export async function runMigration(project: Project, { dir, name, json }: Invocation, output: Output): Promise<number> {
  const gaps = await findGaps(project.installation);
  const repairs = gaps.flatMap(({ repair }) => repair ?? []);
  const remaining = gaps.flatMap(({ repair, finding }) => (repair ? [] : finding));
  const edits = repairs.flatMap(({ edit }) => edit ?? []);
  const statements = { up: repairs.map(({ up }) => up), down: repairs.map(({ down }) => down).reverse() };
  const write = (): string => writeMigration(project, dir, name, statements);
  const file = repairs.length === 0 ? null : await attempt('Cannot write the migration', write);

  const list = (title: string, items: readonly string[]): string[] =>
    items.length === 0
      ? []
      : [output.style('bold', printable(title)), ...items.map((item) => `  ${printable(item)}`), ''];
  if (json) {
    await output.json({ file, ...statements, edits, remaining });
  } else {
    await output.lines([
      ...list(`Wrote ${relative('', file ?? '')}`, statements.up),
      ...list('Change the entities too, or "typeorm migration:generate" will undo it:', edits.map(describeEdit)),
      ...(remaining.length > 0 ? [output.style('bold', 'Left to you:'), ''] : []),
      ...remaining.flatMap((finding) => formatFinding(finding, output)),
      file
        ? 'It fails on stored rows that break the rules. "typeorm-constraints audit" lists them.'
        : `${gaps.length === 0 ? `${CLEAN} ` : ''}No migration was written.`,
    ]);
  }
  return remaining.length > 0 ? 1 : 0;
}
