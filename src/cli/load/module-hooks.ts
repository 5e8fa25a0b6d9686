// These are Node's hooks for ES modules that are written in TypeScript.
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { describeFailure } from '../failure';
import { compileWith } from './compile';
import type { Compiler } from './compile';
import { meaningsOf } from './paths';
import { isModule, isTypeScript } from './project';
import type { CompilerOptions } from './project';

let compile: (file: string) => string;
let options: CompilerOptions;

export const initialize: InitializeHook<Compiler> = (compiler) => {
  compile = compileWith(compiler);
  options = compiler.options;
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  const meanings = meaningsOf(specifier, context.parentURL ?? '', options);
  let failure: unknown;
  for (const candidate of [
    specifier,
    ...meanings.map((each) => (isAbsolute(each) ? pathToFileURL(each).href : each)),
  ]) {
    try {
      return await next(candidate, context);
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
};

export const load: LoadHook = (url, context, next) => {
  const file = url.startsWith('file:') ? fileURLToPath(url) : '';
  if (!isTypeScript(file)) return next(url, context);
  if (!isModule(file)) return { format: 'commonjs', shortCircuit: true };
  try {
    return { format: 'module', source: compile(file), shortCircuit: true };
  } catch (error) {
    // A compiler's own error may not survive the way to the main thread.
    throw new Error(describeFailure(error), { cause: error });
  }
};
