import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isModule } from './project';
import type { CompilerOptions } from './project';

/** This is plain data, since the hooks for ES modules get it on a thread of their own. */
export interface Compiler {
  readonly name: 'ts-node' | '@swc/core' | 'typescript';
  /** This is its entry point, in the user's project. */
  readonly path: string;
  readonly tsconfig: string | undefined;
  readonly options: CompilerOptions;
}

type Compile = (source: string, file: string) => string;

interface TsNode {
  create(options: object): { compile: Compile; options: { require?: string[] } };
}

interface Swc {
  transformSync(source: string, options: object): { code: string };
}

interface TypeScript {
  transpileModule(
    source: string,
    options: object,
  ): { outputText: string; diagnostics: { file?: unknown; messageText: unknown }[] };
  flattenDiagnosticMessageText(text: unknown, separator: string): string;
}

const load = createRequire(__filename);

/** Fields that are defined would hide the getters of lazy relations, so this follows TypeScript's default. */
function definesFields({ useDefineForClassFields, target = '' }: CompilerOptions): boolean {
  return useDefineForClassFields ?? /^es(next|202[2-9]|20[3-9]\d)$/i.test(target);
}

/**
 * These diagnostics are about the output folder and deprecated options. TypeScript 6 raises them for what ts-node
 * itself sets.
 */
const CONFIG_DIAGNOSTICS = [5011, 5101, 5107];

function withTsNode({ path, tsconfig, options }: Compiler): Compile {
  // The metadata of an imported enum or alias takes the type checker. Nothing else does.
  const transpileOnly = options.emitDecoratorMetadata ? {} : { transpileOnly: true };
  const settings = { project: tsconfig, pretty: false, ignoreDiagnostics: CONFIG_DIAGNOSTICS, ...transpileOnly };
  const service = (load(path) as TsNode).create(settings);
  for (const preload of service.options.require ?? []) load(preload);
  return (source, file) => service.compile(source, file);
}

function withSwc({ path, options }: Compiler): Compile {
  const swc = load(path) as Swc;
  const transform = {
    legacyDecorator: true,
    decoratorMetadata: options.emitDecoratorMetadata === true,
    useDefineForClassFields: definesFields(options),
  };
  const jsc = { parser: { syntax: 'typescript', decorators: true }, target: 'es2022', keepClassNames: true, transform };
  return (source, filename) => {
    const module = isModule(filename) ? { type: 'es6' } : { type: 'commonjs', ignoreDynamic: true };
    return swc.transformSync(source, { filename, swcrc: false, jsc, module }).code;
  };
}

function withTypeScript({ path, options }: Compiler): Compile {
  const typescript = load(path) as TypeScript;
  return (source, fileName) => {
    const compilerOptions = {
      target: 'es2022',
      module: isModule(fileName) ? 'esnext' : 'commonjs',
      esModuleInterop: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: options.emitDecoratorMetadata,
      useDefineForClassFields: definesFields(options),
    };
    const result = typescript.transpileModule(source, { fileName, compilerOptions, reportDiagnostics: true });
    const problem = result.diagnostics.find(({ file }) => file);
    if (problem) throw new Error(`${fileName}: ${typescript.flattenDiagnosticMessageText(problem.messageText, ' ')}`);
    return result.outputText;
  };
}

const COMPILERS = { 'ts-node': withTsNode, '@swc/core': withSwc, typescript: withTypeScript };

/** Gives the JavaScript of a file. The compiler is loaded on first use. */
export function compileWith(compiler: Compiler): (file: string) => string {
  let compile: Compile | undefined;
  return (file) => (compile ??= COMPILERS[compiler.name](compiler))(readFileSync(file, 'utf8'), file);
}
