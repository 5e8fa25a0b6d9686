import fc from 'fast-check';
import { widthOf, wrap } from '../../src/cli/wrap';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

describe('wrap', () => {
  const word = fc.stringMatching(/^[a-zé]{1,12}$/);
  const glue = fc.constantFrom(' ', ' ', ', ', ' "', '" ', " '", "' ", '&&', '.', '|', '(', '漢字');
  const text = fc
    .array(fc.tuple(word, glue), { minLength: 1, maxLength: 60, size: 'max' })
    .map((all) => all.flat().join(''));

  it('keeps prose within the width, and every word whole', () => {
    const words = (each: string) => each.match(/[a-zé]+|\S/g);
    const holds = (line: string, width: number) => {
      const lines = wrap(line.trim(), width, 6, true);
      expect(lines.filter((each) => widthOf(each) > width)).toEqual([]);
      expect(words(lines.join('\n'))).toEqual(words(line));
    };
    fc.assert(fc.property(text, fc.integer({ min: 30, max: 100 }), holds), { seed: 1, numRuns: 300 });
  });

  it('never breaks a string of code that has escaped quotes', () => {
    const literal = String.raw`'range("a", \'[)\') WITH &&) WHERE ("b" <> \'x\')'`;
    expect(wrap(`add ${literal} to it`, 20)).toEqual(['add', literal, '  to it']);
  });

  it('never breaks SQL inside its quotes', () => {
    const literal = `'${'two words '.repeat(4)}'`;
    expect(wrap(`WHERE "a b" = ${literal} AND c`, 20)).toEqual(['WHERE "a b" =', literal, '  AND c']);
  });
});

describe('at 80 columns', () => {
  const { project, sql } = useCommandLine();
  const SENTENCE = 'must be one of the names that the committee for the naming of tags has approved in writing';
  const source = tagSource({
    rules: `IsUnique({ ignoreCase: true, where: { id: 1 } }), Size({ max: 30 }),
      c.OneOf([${JSON.stringify(SENTENCE)}], { message: ${JSON.stringify(SENTENCE)} }),
      c.Pattern(/^(${'alpha|bravo|charlie|delta|'.repeat(5)}echo)$/),
      NotBlank({ when: (tag, ctx) => ctx.context.strict, code: 'NotBlankWhereTheContextIsStrict' })`,
    entity: `c.Assert((t)=>t.name!=='first'&&t.name!=='second'&&t.name!=='third'&&t.name!=='fourth'&&t.name!=='fifth')(Tag);`,
  }).replace('class Tag', `const c = require('typeorm-constraints'); class Tag`);

  it.each(['explain', 'check', 'audit', 'report', 'migration'])('%s and its help fit', async (command) => {
    await sql(`${TAG_TABLE}; INSERT INTO tag VALUES (1, 'first')`);
    const { run } = project({ 'db.js': source });
    const help = await run(`help ${command}`);
    const { status, stdout, stderr } = await run(`${command} -d db.js`);
    expect(status).toBeLessThan(2);
    expect([help.stdout, stdout]).toEqual([
      expect.stringContaining(`typeorm-constraints ${command} `),
      expect.stringMatching(/\w/),
    ]);
    expect(
      [help.stdout, stdout, stderr].flatMap((each) => each.split('\n')).filter((line) => line.length > 80),
    ).toEqual([]);
  });
});
