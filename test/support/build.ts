import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

export const ROOT = join(__dirname, '../..');

/**
 * Makes the folder a copy of the package, file for file like the real build but without declarations. tsc would take
 * seconds for this, and `npm run check:package` tries what tsc builds.
 */
export function buildPackage(folder: string): void {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' });
  const entryPoints = sources.filter((name) => /\.[jt]s$/.test(name)).map((name) => join(ROOT, 'src', name));
  buildSync({ entryPoints, outdir: join(folder, 'dist'), format: 'cjs', platform: 'node', target: 'node20' });
  for (const name of ['package.json', 'mapping.schema.json']) copyFileSync(join(ROOT, name), join(folder, name));
}
