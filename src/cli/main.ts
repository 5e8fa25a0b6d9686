#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { parseInvocation } from './arguments';
import { describeFailure } from './failure';
import { Output } from './output';

const COULD_NOT_RUN = 2;

// V8 would let the heap grow to four times what is alive, and a compiler alone keeps a lot alive.
setFlagsFromString('--heap-growing-percent=30');

const output = new Output();
let finished = false;

/** The process does not wait for what the data source's file may have left running. */
async function finish(status: number, problem?: string): Promise<void> {
  if (finished) return;
  finished = true;
  const unwritten = await output.flush().catch(describeFailure);
  const line = problem ?? unwritten;
  if (line !== undefined) output.note(`typeorm-constraints: ${line}`, true);
  process.stderr.write('', () => process.exit(line === undefined ? status : COULD_NOT_RUN));
}

const fail = (error: unknown): void => void finish(COULD_NOT_RUN, describeFailure(error));

async function main(): Promise<number> {
  const invocation = parseInvocation(process.argv.slice(2));
  if (typeof invocation === 'string') {
    await output.write(invocation);
    return 0;
  }
  // The command is loaded only now, so that --help is quick and needs no TypeORM.
  const { runCommand } = await import('./run.js');
  return runCommand(invocation, output);
}

process.on('uncaughtException', fail).on('unhandledRejection', fail);
// Node would exit with 0, which means "clean".
process.on('beforeExit', () => fail(new Error('A promise of the data source, or of a rule, never settled.')));
main().then(finish, fail);
