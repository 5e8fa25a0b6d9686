import { join } from 'node:path';
import { ROOT } from '../support/build';
import { useTemporaryBuild, write } from '../support/temporary-build';
import { useDatabase } from '../support/database';
import { brokenLinks, pagesIn, read, typeScriptBlocks } from './markdown';
import type { Block } from './markdown';
import { runProgram, typeCheck, writeProgram } from './programs';

const pages = pagesIn(ROOT).map((name) => ({ name, blocks: typeScriptBlocks(read(join(ROOT, name))) }));
const wrongType = { line: 7, code: `import { Size } from 'typeorm-constraints';\nSize({ min: 'three' });\n` };
const wrongResult = { line: 0, code: `import assert from 'node:assert';\nassert.ok(await false, 'not so');\n` };

const build = useTemporaryBuild();
const files = new Map<Block, string>();
let errorsIn: (file: string) => string[];

beforeAll(() => {
  for (const block of [...pages.flatMap(({ blocks }) => blocks), wrongType, wrongResult]) {
    files.set(block, writeProgram(join(build.folder, 'blocks', String(files.size)), block));
  }
  errorsIn = typeCheck([...files.values()]);
});

describe.each(pages.map(({ name, blocks }) => [name, blocks] as const))('%s', (name, blocks) => {
  test('every relative link resolves', () => {
    expect(brokenLinks(join(ROOT, name))).toEqual([]);
  });

  for (const block of blocks) {
    describe(`the block at line ${block.line}`, () => {
      const database = block.code.includes('DATABASE_URL') ? useDatabase() : undefined;

      test('compiles and runs', async () => {
        expect(errorsIn(files.get(block))).toEqual([]);
        await runProgram(files.get(block), database?.url);
      });
    });
  }
});

test('the README links to every page', () => {
  const readme = read(join(ROOT, 'README.md'));
  expect(pages.map(({ name }) => name).filter((name) => !readme.includes(`](${name})`))).toEqual(['README.md']);
});

describe('these checks', () => {
  test('find every TypeScript block, also in a list, and no other', () => {
    const page = [
      '```ts',
      'a',
      '```',
      '- item',
      '  ```typescript',
      '  b',
      '  ```',
      '````md',
      '```ts',
      'c',
      '```',
      '````',
    ];
    expect(typeScriptBlocks(page.join('\n'))).toEqual([
      { line: 1, code: 'a\n' },
      { line: 5, code: 'b\n' },
    ]);
    expect(pages[0].blocks).not.toEqual([]);
  });

  test('report a type error at its line of the page', () => {
    expect(errorsIn(files.get(wrongType))).toEqual([expect.stringMatching(/^line 9: Type 'string' is not assignable/)]);
  });

  test('report a failed assertion', async () => {
    await expect(runProgram(files.get(wrongResult))).rejects.toThrow(/ended with 1[^]*not so/);
  });

  test('report a link to a missing file or heading', () => {
    const page = join(build.folder, 'page.md');
    write(page, '# A `b`, c\n[1](#a-b-c) [2](page.md#d) [3](gone.md) [4](package.json) `[5](code)`\n\n[6]: lost.md\n');
    expect(brokenLinks(page)).toEqual(['page.md#d', 'gone.md', 'lost.md']);
  });
});
