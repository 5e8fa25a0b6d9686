import { Upload } from 'typeorm-constraints/core';
import { expectResults } from './support';

describe.each([
  ['a web File', (name: string, type: string, size: number) => new File([new Uint8Array(size)], name, { type })],
  ['a multer file', (originalname: string, mimetype: string, size: number) => ({ originalname, mimetype, size })],
])('Upload on %s', (_kind, file) => {
  test('refuses an empty one and one that is too large', () => {
    expectResults(Upload(), [file('a', '', 1)], [file('a', '', 0)]);
    expectResults(Upload({ maxBytes: 2 }), [file('a', '', 2)], [file('a', '', 3)]);
  });

  test('matches the type without its case or parameters', () => {
    const of = (type: string) => file('a', type, 1);
    expectResults(
      Upload({ types: ['image/*', 'Text/CSV'] }),
      ['IMAGE/png', 'text/csv; charset=utf-8'].map(of),
      ['', 'imagex/png', 'text/csvx'].map(of),
    );
  });

  test('matches the end of the name', () => {
    const named = (name: string) => file(name, '', 1);
    expectResults(
      Upload({ extensions: ['png', '.TAR.gz'] }),
      ['a.PNG', 'a.tar.gz'].map(named),
      ['png', 'a.png.exe', 'a.gz'].map(named),
    );
  });
});

test('Upload refuses a Blob, bytes, and JSON in the shape of a File', () => {
  expectResults(Upload(), [], [new Blob(['a']), Buffer.of(1), { name: 'a.png', type: 'image/png', size: 1 }]);
});
