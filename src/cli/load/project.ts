import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { parse } from 'jsonc-parser';

/** These functions read what the user's project says about a file. */

export interface CompilerOptions {
  readonly emitDecoratorMetadata?: boolean;
  readonly useDefineForClassFields?: boolean;
  readonly target?: string;
  /** It is an absolute path. */
  readonly baseUrl?: string;
  readonly paths?: Readonly<Record<string, readonly string[]>>;
  /** This is the folder of the tsconfig that has `paths`. They start there if there is no `baseUrl`. */
  readonly pathsFolder?: string;
}

export const isTypeScript = (file: string): boolean => /\.[cm]?ts$/.test(file);

export function nearest(name: string, file: string): string | undefined {
  const folder = dirname(file);
  if (folder === file) return undefined;
  return existsSync(join(folder, name)) ? join(folder, name) : nearest(name, folder);
}

/** Windows' editors and PowerShell write a byte order mark, and often UTF-16. */
export function readText(file: string): string {
  const bytes = readFileSync(file);
  const mark = bytes.subarray(0, 2).toString('hex');
  if (mark === 'feff') bytes.swap16();
  return bytes.toString(mark === 'fffe' || mark === 'feff' ? 'utf16le' : 'utf8').replace(/^\uFEFF/, '');
}

const readJson = <T>(file: string): Partial<T> => (parse(readText(file)) as Partial<T> | undefined) ?? {};

export function dependsOn(file: string, name: string): boolean {
  const manifest = nearest('package.json', file);
  return manifest !== undefined && name in (readJson<{ dependencies: object }>(manifest).dependencies ?? {});
}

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

/** A relative path starts at the tsconfig that has it, and `${configDir}` at the one that extends all the others. */
function withFolders(options: CompilerOptions, tsconfig: string, outermost: string): CompilerOptions {
  const expand = (path: string): string => path.replace('${configDir}', () => dirname(outermost)).replaceAll('\\', '/');
  const { baseUrl, paths } = options;
  const expanded = Object.entries(paths ?? {}).map(([pattern, targets]) => [pattern, [targets].flat().map(expand)]);
  return {
    ...options,
    ...(baseUrl !== undefined && {
      baseUrl: baseUrl === null ? undefined : resolve(dirname(tsconfig), expand(baseUrl)),
    }),
    ...(paths !== undefined && { paths: Object.fromEntries(expanded), pathsFolder: dirname(tsconfig) }),
  };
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
  const own = withFolders(config.compilerOptions ?? {}, tsconfig, heirs[0] ?? tsconfig);
  return Object.assign({}, ...inherited, own) as CompilerOptions;
}
