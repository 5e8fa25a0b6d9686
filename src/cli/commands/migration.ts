import { relative } from 'node:path';
import { findGaps } from '../../typeorm/inspect/check';
import { describeEdit } from '../../typeorm/lookups/repair';
import type { Gap } from '../../typeorm/lookups/schema-report';
import type { Invocation } from '../arguments';
import { attempt } from '../failure';
import type { Project } from '../load/data-source';
import { writeMigration } from '../migration-file';
import { printable } from '../output';
import type { Output } from '../output';
import { CLEAN, formatFinding } from './check';

const BLOCKS = 'This has no form that lets writes go on. Write it without --online, and run it at a quiet time:';

/** A repair that would block writes is left to the user. */
function forOnline({ finding, repair }: Gap): Gap {
  if (!repair || repair.online) return { finding, repair };
  return { finding: { ...finding, fix: `${BLOCKS} ${finding.fix}` }, repair: undefined };
}

export async function runMigration(project: Project, invocation: Invocation, output: Output): Promise<number> {
  const { dir, name, json, online } = invocation;
  const gaps = (await findGaps(project.installation)).map((gap) => (online ? forOnline(gap) : gap));
  const repairs = gaps.flatMap(({ repair }) => repair ?? []);
  const remaining = gaps.flatMap(({ repair, finding }) => (repair ? [] : finding));
  const edits = repairs.flatMap(({ edit }) => edit ?? []);
  const statements = {
    up: repairs.flatMap((repair) => (online && repair.online ? repair.online.up : repair.up)),
    // TypeORM reverts in a transaction, whatever the migration says.
    down: repairs.flatMap(({ down }) => down || []).reverse(),
  };
  const write = (): string => writeMigration(project, dir, name, { ...statements, online });
  const file = repairs.length === 0 ? null : await attempt('Cannot write the migration', write);

  const list = (title: string, items: readonly string[]): string[] =>
    items.length === 0
      ? []
      : [output.style('bold', printable(title)), ...items.map((item) => `  ${printable(item)}`), ''];
  if (json) {
    await output.json({ file, ...statements, edits, remaining });
  } else {
    await output.lines([
      // The online form of each statement is mostly the loop that waits for its lock.
      ...list(
        `Wrote ${relative('', file ?? '')}${online ? ', with the online form of:' : ''}`,
        repairs.map(({ up }) => up),
      ),
      ...list('Change the entities too, or "typeorm migration:generate" will undo it:', edits.map(describeEdit)),
      ...(remaining.length > 0 ? [output.style('bold', 'Left to you:'), ''] : []),
      ...remaining.flatMap((finding) => formatFinding(finding, output)),
      ...(file && online ? ['Run it with "typeorm migration:run --transaction each".'] : []),
      file
        ? 'It fails on stored rows that break the rules. "typeorm-constraints audit" lists them.'
        : `${gaps.length === 0 ? `${CLEAN} ` : ''}No migration was written.`,
    ]);
  }
  return remaining.length > 0 ? 1 : 0;
}
