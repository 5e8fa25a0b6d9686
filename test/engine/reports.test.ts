import fc from 'fast-check';
import { ConstraintViolationError, createViolation, toFieldErrors, toProblemDetails } from 'typeorm-constraints/core';
import { mistakeOf } from './support';

const at = (path: string | (string | number)[], rest: object = {}) =>
  createViolation({ path, code: 'Own', message: 'is wrong', value: 'secret', ...rest });
const pointerOf = (...args: Parameters<typeof at>) => toProblemDetails([at(...args)]).errors[0].pointer;

describe('toProblemDetails', () => {
  test('gives an RFC 9457 body', () => {
    expect(toProblemDetails(new ConstraintViolationError([at('lines[1].sku')]))).toEqual({
      type: 'about:blank',
      title: 'Unprocessable Content',
      status: 422,
      detail: 'The data is not valid.',
      errors: [{ pointer: '#/lines/1/sku', detail: 'is wrong', code: 'Own' }],
    });
  });

  test('takes a status, and says when the list is cut', () => {
    const error = new ConstraintViolationError([at('')], { truncated: true });
    expect(toProblemDetails(error, { status: 400 })).toMatchObject({
      status: 400,
      title: 'Bad Request',
      truncated: true,
    });
  });

  test.each([
    [[], '#'],
    [[''], '#/'],
    [['a/b', 'm~n'], '#/a~1b/m~0n'],
    [['c%d', 'e^f', 'k"l', ' ', '#', '[é]'], '#/c%25d/e%5Ef/k%22l/%20/%23/%5B%C3%A9%5D'],
    [['\ud800'], '#/%EF%BF%BD'],
  ])('points to %j with %s', (segments, pointer) => {
    expect(pointerOf(segments)).toBe(pointer);
  });

  test('any pointer is a valid fragment that leads back to its segments', () => {
    const keys = fc.array(fc.oneof(fc.string(), fc.string({ unit: 'binary' })));
    fc.assert(
      fc.property(keys, (segments) => {
        const pointer = pointerOf(segments);
        expect(pointer).toMatch(/^#[\w\-.~!$&'()*+,;=:@/?%]*$/);
        const tokens = decodeURIComponent(pointer).split('/').slice(1);
        expect(tokens.map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'))).toEqual(segments);
      }),
      { seed: 1 },
    );
  });

  test('refuses another error, and a status that is none', () => {
    expect(mistakeOf(() => toProblemDetails(new Error() as any))).toMatch(/takes a ConstraintViolationError/);
    expect(mistakeOf(() => toProblemDetails([], { status: 42 }))).toMatch(/"status"/);
  });
});

test('toFieldErrors gathers the messages of each path, whatever it is called', () => {
  const error = new ConstraintViolationError([at('a'), at(''), at('a'), at('__proto__'), at('constructor')]);
  expect(Object.entries(toFieldErrors(error))).toEqual([
    ['a', ['is wrong', 'is wrong']],
    ['', ['is wrong']],
    ['__proto__', ['is wrong']],
    ['constructor', ['is wrong']],
  ]);
});

test('both keep the rows of an array apart', () => {
  expect(pointerOf('email', { index: 0 })).toBe('#/0/email');
  expect(Object.keys(toFieldErrors([at('email', { index: 0 }), at('', { index: 2 })]))).toEqual(['[0].email', '[2]']);
});
