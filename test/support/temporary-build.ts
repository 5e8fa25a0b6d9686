import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import ts from 'typescript';

export const ROOT = join(__dirname, '../..');

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
export const { options: compilerOptions } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);

export function write(file: string, content: string): void {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
}

export function transpile(source: string, module: ts.ModuleKind): string {
  return ts.transpileModule(source, { compilerOptions: { ...compilerOptions, module } }).outputText;
}

/** A folder in which the package's name stands for a new build of src/, with copies of these files of the checkout. */
export function useTemporaryBuild(...copied: string[]): { readonly folder: string } {
  const build = { folder: '' };
  beforeAll(() => {
    const folder = (build.folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'temporary-build-'))));
    fs.symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    for (const name of ['package.json', 'mapping.schema.json', ...copied]) {
      fs.cpSync(join(ROOT, name), join(folder, name), { recursive: true });
    }
    for (const name of fs.readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })) {
      if (!/\.[jt]s$/.test(name)) continue;
      const output = transpile(fs.readFileSync(join(ROOT, 'src', name), 'utf8'), ts.ModuleKind.CommonJS);
      write(join(folder, 'dist', name.replace(/\.ts$/, '.js')), output);
    }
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
