import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ROOT, buildPackage } from './build';

export function write(file: string, content: string): void {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

/** A folder in which the package's name stands for a new build of src/, with copies of these files of the checkout. */
export function useTemporaryBuild(...copied: string[]): { readonly folder: string } {
  const build = { folder: '' };
  beforeAll(() => {
    const folder = (build.folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'temporary-build-'))));
    fs.symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    buildPackage(folder);
    for (const name of copied) fs.cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  });
  afterAll(() => fs.rmSync(build.folder, { recursive: true, force: true }));
  return build;
}

/** Runs Node to its end. It sees no `DATABASE_URL` but the one that is given. */
export async function runNode(args: string[], cwd: string, databaseUrl?: string) {
  const env = { ...process.env, DATABASE_URL: databaseUrl, NO_COLOR: '1' };
  const child = spawn(process.execPath, args, { cwd, env, stdio: ['ignore', 'pipe', 'pipe'], timeout: 50_000 });
  const [stdout, stderr, [code, signal]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { status: (code ?? signal) as number | string, stdout, stderr };
}
