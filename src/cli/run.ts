import type { Invocation } from './arguments';
import { runAudit } from './commands/audit';
import { runCheck } from './commands/check';
import { runExplain } from './commands/explain';
import { runMigration } from './commands/migration';
import { runReport } from './commands/report';
import { openProject } from './load/data-source';
import type { Output } from './output';

const COMMANDS = { explain: runExplain, check: runCheck, audit: runAudit, report: runReport, migration: runMigration };

/** Gives the exit status. */
export async function runCommand(invocation: Invocation, output: Output): Promise<number> {
  const project = await openProject(invocation.file, invocation.envFiles);
  if (project.warning) output.note(project.warning);
  const { dataSource } = project.installation;
  try {
    // It would be called clean.
    if (dataSource.entityMetadatas.length === 0)
      throw new Error('The data source has no entities. Patterns in "entities" start from the current folder.');
    return await COMMANDS[invocation.command](project, invocation, output);
  } finally {
    await dataSource.destroy().catch(() => undefined);
  }
}
