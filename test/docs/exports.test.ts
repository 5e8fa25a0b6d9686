import ts from 'typescript';
import { paths } from './programs';

const entries = Object.entries(paths).map(([entry, [file]]) => [entry, file] as const);

/** Only the exports are asked for, so the types of the standard library and of other packages are left unread. */
function programOf(files: string[], host = ts.createCompilerHost({}, true)) {
  host.resolveModuleNameLiterals = (names, from) =>
    names.map(({ text }) =>
      text.startsWith('.') ? ts.resolveModuleName(text, from, {}, ts.sys) : { resolvedModule: undefined },
    );
  return ts.createProgram(files, { noLib: true, types: [] }, host);
}

function exportsOf(program: ts.Program, file: string) {
  const checker = program.getTypeChecker();
  return checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))).map((exported) => {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const tags = symbol.getJsDocTags(checker);
    return {
      name: exported.name,
      summary: ts.displayPartsToString(symbol.getDocumentationComment(checker)),
      example: ts.displayPartsToString(tags.find(({ name }) => name === 'example')?.text),
      // An editor takes a decorator with no backslash for a tag, and cuts the example there.
      decorator: tags.find(({ name }) => /^[A-Z]/.test(name))?.name,
    };
  });
}

function faultOf({ summary, example, decorator }: ReturnType<typeof exportsOf>[number]) {
  if (summary === '') return 'has no doc comment';
  if (decorator) return `needs a backslash before @${decorator}`;
  return example === '' ? 'has no example' : undefined;
}

const faultsIn = (program: ts.Program, file: string) =>
  exportsOf(program, file).flatMap((each) => (faultOf(each) ? `${each.name} ${faultOf(each)}` : []));

describe('every export has a doc comment with an example', () => {
  const program = programOf(entries.map(([, file]) => file));

  test.each(entries)('%s', (_, file) => {
    expect(exportsOf(program, file)).not.toEqual([]);
    expect(faultsIn(program, file)).toEqual([]);
  });
});

test('this check reports each kind of gap', () => {
  const source = `
    export type Bare = 1;
    /** It is described. */
    export const described = 1;
    /**
     * It is cut.
     * @example
     * class A {
     *   @Cut() a;
     * }
     */
    export const cut = 1;
    /**
     * It is whole.
     * @example whole();
     */
    export function whole() {}`;
  const host = ts.createCompilerHost({}, true);
  host.readFile = () => source;
  expect(faultsIn(programOf(['/entry.ts'], host), '/entry.ts')).toEqual([
    'Bare has no doc comment',
    'described has no example',
    'cut needs a backslash before @Cut',
  ]);
});
