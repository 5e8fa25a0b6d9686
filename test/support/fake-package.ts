import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Installs a package that has this package.json and this code. By default it throws when it is loaded. */
export function fakePackage(project: string, name: string, manifest: object, code = 'throw new Error("Loaded.")') {
  const folder = join(project, 'node_modules', name);
  mkdirSync(join(folder, 'dist'), { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ name, main: 'dist/index.js', ...manifest }));
  writeFileSync(join(folder, 'dist/index.js'), code);
}
