import { dirname, join } from 'node:path';
import ts from 'typescript';
import manifest from '../../package.json';
import { ROOT } from '../support/build';
import { runNode, write } from '../support/temporary-build';
import type { Block } from './markdown';

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
const { options: compilerOptions } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);

/** Each entry point's name, with its source file. */
export const paths = Object.fromEntries(
  Object.entries(manifest.exports).flatMap(([entry, target]) =>
    typeof target === 'string'
      ? []
      : [[manifest.name + entry.slice(1), [join(ROOT, target.default.replace(/dist(.*)js$/, 'src$1ts'))]]],
  ),
);

/** Writes a block into a folder of its own. The empty lines keep the page's line numbers in the compiler's errors. */
export function writeProgram(folder: string, { line, code }: Block): string {
  const file = join(folder, 'main.mts');
  write(file, '\n'.repeat(line) + code);
  const options = { compilerOptions: { ...compilerOptions, module: ts.ModuleKind.ES2022 } };
  write(join(folder, 'main.mjs'), ts.transpileModule(code, options).outputText);
  return file;
}

/** Compiles the files as one strict program, and gives a way to ask for the errors in each. */
export function typeCheck(files: string[]): (file: string) => string[] {
  const program = ts.createProgram(files, {
    ...compilerOptions,
    rootDir: undefined,
    types: ['node'],
    typeRoots: [join(ROOT, 'node_modules/@types')],
    paths,
  });
  return (name) => {
    const file = program.getSourceFile(name) as ts.SourceFile;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start = 0, messageText }) =>
        `line ${file.getLineAndCharacterOfPosition(start).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
    );
  };
}

/** Throws unless the program ends by itself, with status 0. */
export async function runProgram(file: string, databaseUrl?: string): Promise<void> {
  const { status, stdout, stderr } = await runNode(['main.mjs'], dirname(file), databaseUrl);
  if (status !== 0) throw new Error(`The program ended with ${status}.\n${stdout}${stderr}`);
}
