// Reads the declarations that users reach through an entry point.
const { readFileSync } = require('node:fs');
const { join, relative, sep } = require('node:path');
const { CompilerState, Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const ts = require('typescript');

const parse = (code) => ts.createSourceFile('api.d.ts', code, ts.ScriptTarget.Latest, true);

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const print = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());

/** API Extractor leaves out `declare global` and `declare module`. */
function augmentationsIn(program, root) {
  return program
    .getSourceFiles()
    .filter(({ fileName }) => relative(root, fileName).startsWith(`dist${sep}`))
    .flatMap(({ text }) => parse(text).statements.filter(ts.isModuleDeclaration).map(print))
    .sort();
}

/** As TypeScript without comments, so that only a change of types shows as a difference. */
function declarationsOf(root, types, scratch) {
  const entry = join(root, types);
  const compilerOptions = { strict: true, target: 'es2022', module: 'node20', types: ['node'], skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'entry',
        reportFolder: scratch,
        reportTempFolder: join(scratch, 'temp'),
      },
    },
  });
  const compilerState = CompilerState.create(config);
  const messageCallback = (message) => (message.handled = true);
  Extractor.invoke(config, { compilerState, localBuild: true, messageCallback });

  const [, code] = /```ts\n(.*)```/s.exec(readFileSync(join(scratch, 'entry.api.md'), 'utf8'));
  return [...parse(code).statements.map(print), ...augmentationsIn(compilerState.program, root)].join('\n\n');
}

function linesWithAny(code) {
  const file = parse(code);
  const lines = new Set();
  (function visit(node) {
    if (node.kind === ts.SyntaxKind.AnyKeyword) lines.add(file.getLineAndCharacterOfPosition(node.getStart()).line);
    ts.forEachChild(node, visit);
  })(file);
  return [...lines].map((line) => code.split('\n')[line].trim());
}

module.exports = { declarationsOf, linesWithAny };
