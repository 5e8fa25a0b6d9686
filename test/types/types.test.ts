import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const root = join(__dirname, '../..');
const fixtures = readdirSync(__dirname).filter((name) => name.endsWith('.fixture.ts'));

// Jest only transpiles, so the compiler is asked here.
const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
const program = ts.createProgram(
  fixtures.map((name) => join(__dirname, name)),
  { ...options, paths: { 'typeorm-constraints/core': [join(root, 'src/core.ts')] } },
);

test.each(fixtures)('%s compiles, but for the lines that are marked as errors', (name) => {
  const file = program.getSourceFile(join(__dirname, name)) as ts.SourceFile;
  const problems = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start = 0, messageText }) =>
      `${file.getLineAndCharacterOfPosition(start).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
  expect(problems).toEqual([]);
});
