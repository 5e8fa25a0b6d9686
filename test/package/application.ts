import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, readJson, run, writeJson } from './shell';

/** A user's project outside the checkout: the files of app/, with the package installed. */
export interface Application {
  readonly folder: string;
  readonly databaseUrl: string;
  /** The entry points whose peers it has. */
  readonly entries: readonly string[];
}

export const manifest = readJson(ROOT, 'package.json');

export const ENTRIES: string[] = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => manifest.name + path.slice(1));

/** `name@version` of what the checkout has in that folder of node_modules, which npm's cache is likely to hold. */
export function locked(folder: string): string {
  const { name, version } = readJson(ROOT, 'node_modules', folder, 'package.json');
  return `${name}@${version}`;
}

export function copyProgram(folder: string, type: 'commonjs' | 'module'): void {
  cpSync(join(__dirname, 'app'), folder, { recursive: true });
  writeJson(join(folder, 'package.json'), { private: true, type });
}

export async function install(folder: string, packages: string[]): Promise<void> {
  copyProgram(folder, 'commonjs');
  await run(folder, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages]);
}
