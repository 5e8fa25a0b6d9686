import Module, { createRequire, register } from 'node:module';
import { resolve as resolvePath } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileWith } from './compile';
import type { Compiler } from './compile';
import { meaningsOf } from './paths';
import { compilerOptionsOf, hasNativeTypeScript, isModule, nearest, resolveFrom } from './project';
import type { CompilerOptions } from './project';

interface CommonJsLoader {
  _resolveFilename(specifier: string, parent: { filename?: string | null } | undefined, ...rest: unknown[]): string;
}

const load = createRequire(__filename);

function hookRequire(compiler: Compiler): void {
  const compile = compileWith(compiler);
  for (const extension of ['.ts', '.cts']) {
    load.extensions[extension] = (module, file) =>
      (module as unknown as { _compile(code: string, file: string): void })._compile(compile(file), file);
  }
}

/** As under `nest build`, an installed package wins over an alias of the same name. */
function hookResolve(options: CompilerOptions): void {
  const loader = Module as unknown as CommonJsLoader;
  const resolve = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (specifier, parent, ...rest) => {
    let failure: unknown;
    for (const candidate of [specifier, ...meaningsOf(specifier, parent?.filename ?? '', options)]) {
      try {
        return resolve(candidate, parent, ...rest);
      } catch (error) {
        failure ??= error;
      }
    }
    throw failure;
  };
}

async function hookTsx(file: string, path: string, tsconfig: string | undefined): Promise<void> {
  if (tsconfig) process.env.TSX_TSCONFIG_PATH ??= tsconfig;
  if (isModule(file)) await import(pathToFileURL(path).href);
  else createRequire(file)('tsx/cjs');
}

/** Lets the process load TypeScript, with a compiler of the project that `file` is in. */
export async function enableTypeScript(file: string): Promise<void> {
  const named = process.env.TS_NODE_PROJECT;
  const tsconfig = named ? resolvePath(named) : nearest('tsconfig.json', file);
  const options = compilerOptionsOf(tsconfig);
  // The process was started with one.
  if (Object.hasOwn(load.extensions, '.ts')) return hookResolve(options);
  // tsx cannot emit decorator metadata, but it is the lightest.
  const names = options.emitDecoratorMetadata
    ? (['ts-node', '@swc/core', 'typescript', 'tsx'] as const)
    : (['tsx', 'ts-node', '@swc/core', 'typescript'] as const);
  const isNative = hasNativeTypeScript(file);
  for (const name of names) {
    const path = resolveFrom(file, name);
    if (path === undefined || (isNative && (name === 'ts-node' || name === 'typescript'))) continue;
    if (name === 'tsx') return hookTsx(file, path, tsconfig);
    const compiler: Compiler = { name, path, tsconfig, options };
    hookRequire(compiler);
    hookResolve(options);
    if (isModule(file)) register(pathToFileURL(load.resolve('./module-hooks')), { data: compiler });
    return;
  }
  if (isNative) throw new Error('TypeScript 7 cannot compile it for another program. Install @swc/core or tsx.');
  throw new Error('it is TypeScript, and its project has no compiler. Install ts-node, tsx or @swc/core.');
}
