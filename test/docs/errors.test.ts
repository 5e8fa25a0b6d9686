import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from '../support/build';
import { read } from './markdown';

const CODE = /^[A-Z]+(_[A-Z]+)+$/;

/** A code is handed to a call. A finding of `check` is a property or a type, and a name of PostgreSQL's is compared. */
function isHandedOn({ parent }: ts.Node) {
  if (ts.isConditionalExpression(parent) || ts.isArrayLiteralExpression(parent)) return true;
  return ts.isCallExpression(parent) || ts.isNewExpression(parent) || ts.isParameter(parent);
}

function codesIn(source: string) {
  const codes: string[] = [];
  const visit = (node: ts.Node) => {
    if (ts.isStringLiteralLike(node) && CODE.test(node.text) && isHandedOn(node)) codes.push(node.text);
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile('source.ts', source, ts.ScriptTarget.Latest, true));
  return codes;
}

// The test tools throw no definition errors, and name environment variables.
const files = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' }).filter(
  (name) => name.endsWith('.ts') && !name.startsWith('testing'),
);
const thrown = new Set(files.flatMap((name) => codesIn(read(join(ROOT, 'src', name)))));

const entries = [...read(join(ROOT, 'docs/errors.md')).matchAll(/^### `(\w+)`\n([^]*?)(?=^#|(?![^]))/gm)].map(
  ([, code, text]) => ({ code, text }),
);

describe('the error reference', () => {
  test('has each code that the source throws, once, and no other', () => {
    expect(entries.map(({ code }) => code).sort()).toEqual([...thrown].sort());
  });

  test('gives a cause and a fix for each', () => {
    const incomplete = entries.filter(({ text }) => !/^\n\S[^]+\n(\*\*Fix:\*\* \S|\| cause +\| fix +\|)/.test(text));
    expect(incomplete.map(({ code }) => code)).toEqual([]);
  });

  test('is compared with codes however they reach the error', () => {
    const source = `
      new ConstraintDefinitionError('A_NEW', message);
      resolver.mistake(late ? 'B_LATE' : 'B_EARLY', message);
      function demand(code = 'C_DEFAULT') {}
      report.add({ code: 'A_FINDING' }, encoding === 'SQL_ASCII');`;
    expect(codesIn(source)).toEqual(['A_NEW', 'B_LATE', 'B_EARLY', 'C_DEFAULT']);
  });
});
