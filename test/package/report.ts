import { basename } from 'node:path';

const failures: unknown[] = [];

/** Prints a line for the check, and tells whether it passed. A failure does not stop later checks. */
export async function check(folder: string, claim: string, work: () => unknown): Promise<boolean> {
  const title = `${basename(folder)}: ${claim}`;
  try {
    await work();
    console.log(`ok      ${title}`);
    return true;
  } catch (error) {
    failures.push(error);
    console.log(`FAILED  ${title}\n${error instanceof Error ? error.message : error}`);
    return false;
  }
}

export function finish(results: PromiseSettledResult<unknown>[]): void {
  const crashes = results.filter((result) => result.status === 'rejected');
  for (const { reason } of crashes) console.log('FAILED ', reason);
  const isSound = failures.length + crashes.length === 0;
  console.log(isSound ? 'The package is sound.' : 'The package is broken.');
  process.exitCode = isSound ? 0 : 1;
}
