import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT, run } from './shell';

/** The two forms in which users get the package. Both hold uncommitted changes, and leave the checkout's dist/ alone. */

function copyCheckout(to: string): string {
  const left = ['.git', 'node_modules', 'dist', 'coverage'].map((name) => join(ROOT, name));
  cpSync(ROOT, to, { recursive: true, filter: (path) => !left.includes(path) });
  return to;
}

export async function makeTarball(scratch: string): Promise<string> {
  const copy = copyCheckout(join(scratch, 'packed'));
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  await run(copy, ['npm', 'pack', '--pack-destination', scratch]);
  return join(scratch, readdirSync(scratch).find((name) => name.endsWith('.tgz')) as string);
}

/** The repository has no dist/, so an install from it works only if `prepare` builds. */
export async function makeGitUrl(scratch: string): Promise<string> {
  const copy = copyCheckout(join(scratch, 'repository'));
  const settings = ['user.name=check', 'user.email=check@example.com', 'commit.gpgsign=false'];
  // In a git hook, GIT_DIR and its kin would point these commands at the checkout.
  const env = Object.fromEntries(Object.keys(process.env).flatMap((key) => (/^GIT_/.test(key) ? [[key]] : [])));
  const git = (...args: string[]) => run(copy, ['git', ...settings.flatMap((each) => ['-c', each]), ...args], env);
  await git('init');
  await git('add', '--all');
  await git('commit', '--message', 'Copy the checkout');
  return `git+${pathToFileURL(copy).href}`;
}
