import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { parse } from 'jsonc-parser';

/** These functions read what the user's project says about a file. */

export interface CompilerOptions {
  readonly emitDecoratorMetadata?: boolean;
  readonly useDefineForClassFields?: boolean;
  readonly target?: string;
}

export const isTypeScript = (file: string): boolean => /\.[cm]?ts$/.test(file);

export function nearest(name: string, file: string): string | undefined {
  const folder = dirname(file);
  if (folder === file) return undefined;
  return existsSync(join(folder, name)) ? join(folder, name) : nearest(name, folder);
}

const readJson = <T>(file: string): Partial<T> =>
  (parse(readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) as Partial<T> | undefined) ?? {};

export function isModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m.s$/.test(file);
  const manifest = nearest('package.json', file);
  return manifest !== undefined && readJson<{ type: string }>(manifest).type === 'module';
}

/** Returns the file that `file` gets when it requires `name`. */
export function resolveFrom(file: string, name: string): string | undefined {
  try {
    return createRequire(file).resolve(name);
  } catch {
    return undefined;
  }
}

/** From version 7, TypeScript has no API in JavaScript with which it, or ts-node, could compile a file. */
export function hasNativeTypeScript(file: string): boolean {
  const manifest = resolveFrom(file, 'typescript/package.json');
  return manifest !== undefined && parseInt(readJson<{ version: string }>(manifest).version ?? '') >= 7;
}

export function compilerOptionsOf(tsconfig: string | undefined, heirs: readonly string[] = []): CompilerOptions {
  if (tsconfig === undefined || heirs.includes(tsconfig)) return {};
  const config = readJson<{ extends: string | string[]; compilerOptions: CompilerOptions }>(tsconfig);
  const inherited = [config.extends ?? []].flat().map((name) => {
    const base = [name, `${name}.json`, `${name}/tsconfig.json`].map((each) => resolveFrom(tsconfig, each));
    return compilerOptionsOf(
      base.find((file) => file?.endsWith('.json')),
      [...heirs, tsconfig],
    );
  });
  return Object.assign({}, ...inherited, config.compilerOptions) as CompilerOptions;
}
