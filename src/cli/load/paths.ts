import { resolve } from 'node:path';
import type { CompilerOptions } from './project';

/** Returns the files that TypeScript tries for a path: as it is, as the source of a `.js`, and with an ending. */
export function sourcesFor(path: string): string[] {
  if (/\.[cm]?js$/.test(path)) return [path, path.replace(/js$/, 'ts')];
  return [path, `${path}.ts`, `${path}/index.ts`];
}

/** Returns where a tsconfig's `paths` and `baseUrl` send an import. Of several patterns, the longest prefix wins. */
export function aliasesOf(specifier: string, { paths = {}, baseUrl, pathsFolder = '' }: CompilerOptions): string[] {
  if (/^(\.{1,2}(\/|$)|\/|node:|file:)/.test(specifier)) return [];
  const matches = Object.entries(paths).flatMap(([pattern, targets]) => {
    const [prefix, suffix] = pattern.split('*') as [string, string?];
    if (suffix === undefined) return pattern === specifier ? [{ rank: Infinity, star: '', targets }] : [];
    const rest = specifier.slice(prefix.length);
    if (!specifier.startsWith(prefix) || !rest.endsWith(suffix)) return [];
    return [{ rank: prefix.length, star: rest.slice(0, rest.length - suffix.length), targets }];
  });
  const best = matches.sort((first, second) => second.rank - first.rank).at(0);
  const mapped = [best?.targets ?? []].flat().map((target) => target.replace('*', () => best?.star ?? ''));
  return [
    ...mapped.map((target) => resolve(baseUrl ?? pathsFolder, target)),
    ...(baseUrl === undefined ? [] : [resolve(baseUrl, specifier)]),
  ];
}

/** Returns what an import that Node cannot find may mean in a TypeScript project. A package's imports are its own. */
export function meaningsOf(specifier: string, importer: string, options: CompilerOptions): string[] {
  if (specifier.startsWith('.')) return sourcesFor(specifier).slice(1);
  return /[\\/]node_modules[\\/]/.test(importer) ? [] : aliasesOf(specifier, options).flatMap(sourcesFor);
}
