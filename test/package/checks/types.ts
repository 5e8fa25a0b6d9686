import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import current from 'typescript';
import type { Application } from '../application';
import { check } from '../report';

type TypeScript = typeof current;

/** Another package's declarations are not ours to answer for. */
const isOurs = ({ fileName }: current.SourceFile): boolean =>
  !/\/node_modules\/(?!typeorm-constraints\/)/.test(fileName);

function compile(ts: TypeScript, folder: string, files: string[], settings: object): current.Program {
  const common = { strict: true, skipLibCheck: false, experimentalDecorators: true, types: ['node'] };
  const { options, errors } = ts.convertCompilerOptionsFromJson(
    { ...common, declaration: true, target: 'es2022', lib: ['es2022'], ...settings },
    folder,
  );
  const host = { ...ts.createCompilerHost(options), getCurrentDirectory: () => folder };
  const roots = files.map((file) => join(folder, file));
  const program = ts.createProgram(roots, options, host);
  const diagnostics = program
    .getSourceFiles()
    .filter(isOurs)
    .flatMap((file) => [
      ...program.getSyntacticDiagnostics(file),
      ...program.getSemanticDiagnostics(file),
      ...program.getDeclarationDiagnostics(file),
    ]);
  const all = [...errors, ...program.getOptionsDiagnostics(), ...diagnostics];
  if (all.length > 0) throw new Error(ts.formatDiagnostics(all, host));
  return program;
}

/** For each `export * as`, the names that the module exports, types included. */
function exportedNames(program: current.Program, file: string): string[][] {
  const checker = program.getTypeChecker();
  const exportsOf = (node: current.Node) => checker.getExportsOfModule(checker.getSymbolAtLocation(node)!);
  return exportsOf(program.getSourceFile(file)!).map((alias) =>
    checker.getExportsOfModule(checker.getAliasedSymbol(alias)).map(({ name }) => name),
  );
}

export async function checkTypes({ folder, entries }: Application): Promise<void> {
  const everything = ['typeorm', ...entries].map((entry, at) => `export * as entry${at} from '${entry}';\n`).join('');
  for (const file of ['everything.ts', 'everything.mts']) writeFileSync(join(folder, file), everything);
  const files = ['types.ts', 'inferred.ts', 'everything.ts'];

  const older: TypeScript = createRequire(join(folder, 'package.json'))('typescript');
  const resolutions: [TypeScript, string, string, string[]][] = [
    [older, 'commonjs', 'node10', files],
    [older, 'esnext', 'bundler', files],
    [current, 'nodenext', 'nodenext', [...files, 'everything.mts']],
  ];
  let program: current.Program | undefined;
  for (const [ts, module, moduleResolution, roots] of resolutions) {
    await check(folder, `the declarations compile with TypeScript ${ts.version} and ${moduleResolution}`, () => {
      program = compile(ts, folder, roots, { module, moduleResolution });
    });
  }

  await check(folder, 'no export clashes with one of TypeORM’s', () => {
    const [theirs, ...ours] = exportedNames(program!, join(folder, 'everything.ts'));
    assert(theirs.includes('DataSource') && ours.flat().includes('IsUnique'));
    const clashes = ours.flat().filter((name) => theirs.includes(name));
    assert.deepEqual(clashes, []);
  });
}
