import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '..', '..');

/** A command that the checkout has installed. */
export const tool = (name: string): string => join(ROOT, 'node_modules', '.bin', name);

export const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));
export const writeJson = (file: string, value: unknown): void => writeFileSync(file, JSON.stringify(value, null, 2));

/** Gives the standard output. A status other than 0 is an error that holds all the output. */
export function run(cwd: string, [command, ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
  const options = { cwd, env: { ...process.env, NODE_PATH: undefined, ...env }, timeout: 600_000, maxBuffer: 2 ** 26 };
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, options, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
    child.stdin?.end();
  });
}
