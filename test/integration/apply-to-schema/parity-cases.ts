import fc from 'fast-check';
import * as r from 'typeorm-constraints';

export interface Case {
  name: string;
  /** The rule stands on the first, which is `a`. The second is `b`. */
  columns: object[];
  rule: any;
  onClass?: boolean;
  /** Its check lets through something that the rule refuses. */
  isLooser?: boolean;
  values: fc.Arbitrary<unknown[]>;
  edges: unknown[][];
}

const textOf = (units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 4 });
const ODD = [...'aAkKsß1_-#$.\\] \t\n\r', ...'\u00a0\u0085\u2028\ufeff\u200b\u0663\u212a\u017fé\u0301😀\u{e0020}'];

const TEXTS = ['', ' ', 'a', 'ab', 'abc', 'A', 'a ', 'a\n', '😀', '😀😀', 'e\u0301', '\u0663', '\u212a', '\u200b', '1'];
const INTEGERS = [-1000, -6, -1, 0, 1, 2, 5, 6, 999, 1000];
const FRACTIONS = [-0.004, -0.1, 0.004, 0.005, 0.1, 0.15, 0.3, 0.10000001, 0.099999999, 1.5, 999.999, 1e-40, 1e20];
const FLOATS = [...INTEGERS, ...FRACTIONS, NaN, Infinity, -Infinity];
const TIMES = ['2020-01-01 00:00:00', '2020-01-01 00:00:00.0004', '2020-01-01 00:00:00.001', '2021-06-01 12:00:00'];

const fractions = fc.integer({ min: -7000, max: 7000 }).map((count) => count / 1000);
const type = (options: object, edges: unknown[], values: fc.Arbitrary<unknown> = fc.constantFrom(...edges)) => ({
  options,
  edges: [null, ...edges],
  values,
});

const TYPES = {
  text: type({ type: 'text' }, TEXTS, textOf(ODD)),
  varchar: type({ type: 'varchar', length: 3, nullable: false }, TEXTS, textOf(ODD)),
  citext: type({ type: 'citext' }, TEXTS, textOf(ODD)),
  enum: type({ type: 'enum', enum: ['', 'a', 'ab', 'A'] }, ['', 'a', 'ab', 'A']),
  int: type({ type: 'int' }, INTEGERS, fc.integer({ min: -20, max: 20 })),
  bigint: type({ type: 'bigint' }, [...INTEGERS, '9007199254740992', '9007199254740993'].map(String)),
  numeric: type({ type: 'numeric' }, [...FLOATS, '0.00', '1.0', '5.000'].map(String), fractions.map(String)),
  money: type({ type: 'numeric', precision: 6, scale: 2 }, FLOATS.map(String), fractions.map(String)),
  real: type({ type: 'real' }, FLOATS, fractions),
  double: type({ type: 'double precision' }, FLOATS, fractions),
  boolean: type({ type: 'boolean' }, [true, false]),
  list: type({ type: 'int', array: true }, [[], [1], [1, 2], [1, 2, 3], [null], [[1, 2, 3]]]),
  bytes: type(
    { type: 'bytea' },
    ['', 'a', 'é', 'abc'].map((text) => Buffer.from(text)),
  ),
  date: type({ type: 'date' }, ['2020-01-01', '2020-01-02', '1999-12-31']),
  time: type({ type: 'time' }, ['00:00:00', '09:30:00', '09:30:00.0004', '09:30:00.001', '23:59:59', '24:00:00']),
  timestamp: type({ type: 'timestamp' }, [...TIMES, 'infinity', '-infinity']),
  instant: type({ type: 'timestamptz' }, [...TIMES.map((time) => `${time}Z`), 'infinity']),
  json: type({ type: 'jsonb' }, ['1', 'null']),
};

/** A type that ends in `~` has a check that is looser than the rule. */
function on(types: string, rule: any, count = 1, onClass = false): Case[] {
  return types.split(' ').map((word) => {
    const { options, edges, values } = TYPES[word.replace('~', '')];
    const few = edges.length > 9 ? [...edges.slice(0, 5), ...edges.slice(-6)] : edges;
    return {
      name: `${rule.code} ${JSON.stringify(rule.params)} on ${word}`,
      columns: Array(count).fill(options),
      rule,
      onClass,
      isLooser: word.endsWith('~'),
      values: fc.tuple(...Array(count).fill(values)),
      edges: count === 1 ? edges.map((edge) => [edge]) : few.flatMap((a) => few.map((b) => [a, b])),
    };
  });
}

const composed = (mode: 'all' | 'any' | 'none', ...of: any[]) =>
  r.composeConstraints({ code: `${mode}Of${of.map(({ code }) => code).join('')}`, mode, of })();
const NUMBERS = 'int numeric money real double';

export const CASES: Record<string, Case[]> = {
  presence: [
    ...on('text int json~', r.NotNull()),
    ...on('text', r.Null()),
    ...on('text varchar enum list bytes', r.NotEmpty()),
    ...on('text citext enum', r.NotBlank()),
    ...on('boolean', r.AssertTrue()),
    ...on('boolean', r.AssertFalse()),
    ...on('text varchar list bytes', r.Size({ min: 1, max: 2 })),
  ],
  numbers: [
    ...on(NUMBERS, r.Min(0.1)),
    ...on(NUMBERS, r.Max(0.1, { inclusive: false })),
    ...on('bigint', r.Max('9007199254740992')),
    ...on('real~ double~', r.Min('0.100000000000000000001')),
    ...on('numeric real', r.Range({ min: -0.1, max: 5 })),
    ...on('money real', r.Positive()),
    ...on('numeric', r.PositiveOrZero()),
    ...on('double', r.Negative()),
    ...on('money', r.NegativeOrZero()),
    ...on('numeric money real double', r.Integer()),
    ...on('int numeric money double~', r.Digits({ integer: 3, fraction: 1 })),
    ...on('numeric real', r.IsNumber({ text: true })),
    ...on('int bigint', r.MultipleOf(3)),
    ...on('numeric money', r.MultipleOf('0.05')),
  ],
  choices: [
    ...on('text citext enum', r.OneOf(['a', '', '😀'])),
    ...on('int real double', r.OneOf([0.1, 1, 5])),
    ...on('numeric~', r.OneOf(['1', '5.000'])),
    ...on('boolean', r.OneOf([true])),
    ...on('text citext enum', r.NoneOf(['a', '1'])),
    ...on('int bigint numeric money real~', r.NoneOf([0, 0.1, 5])),
  ],
  patterns: [
    ...on('text citext enum', r.Pattern(/^[a-z]+$/)),
    ...on('text', r.Pattern(/^\w\d?$/i)),
    ...on('text', r.Pattern(/^k$/iu)),
    ...on('text', r.Pattern(/^\s*$/)),
    ...on('text', r.Pattern(/^.$/u)),
    ...on('text~', r.Pattern(/^.$/)),
    ...on('text', r.Pattern(/^(?=.*a)(?!.*b)[^#$\\\]-]{1,3}$/su)),
  ],
  'two properties': [
    ...on('int numeric~ double~ date time timestamp~ instant~', r.GreaterThanProperty('b'), 2),
    ...on('int real~ date time timestamp instant', r.LessThanProperty('b', { inclusive: true }), 2),
    ...on('text citext int numeric~ boolean instant', r.EqualsProperty('b'), 2),
    ...on('boolean json~', r.AtLeastOneOf(['a', 'b']), 2, true),
    ...on('boolean', r.ExactlyOneOf(['a', 'b']), 2, true),
  ],
  compositions: [
    ...on('text', composed('all', r.NotBlank(), r.Size({ max: 2 }))),
    ...on('text~', composed('all', r.NotEmpty(), r.Email(), r.Size({ max: 2 }))),
    ...on('int numeric', composed('any', r.Null(), r.Max(-1), r.Min(5))),
    ...on('text', composed('any', r.NotBlank(), r.OneOf(['']))),
    ...on('int numeric double', composed('none', r.Range({ min: 1, max: 5 }), r.Negative())),
    ...on('text', composed('none', r.NotEmpty())),
    ...on('text', composed('none', r.Null(), composed('any', r.OneOf(['a']), r.Size({ min: 3 })))),
  ],
};

const ATOMS = String.raw`a k ß é - _ # . \. \$ \d \D \w \W \s \S \n \\ \] [a-k] [^a] [^\s] [\w-] [\]\\^] [^] \u212a \x41`;

const { sequence } = fc.letrec<Record<string, string>>((tie) => ({
  atom: fc.oneof(
    { maxDepth: 2 },
    { weight: 4, arbitrary: fc.constantFrom(...ATOMS.split(' ')) },
    fc.tuple(tie('sequence'), tie('sequence')).map(([first, second]) => `(${first}|${second})`),
  ),
  piece: fc.oneof(
    { maxDepth: 2 },
    {
      weight: 6,
      arbitrary: fc
        .tuple(tie('atom'), fc.constantFrom('', '', '*', '+?', '?', '{2}', '{0,2}'))
        .map((parts) => parts.join('')),
    },
    fc.tuple(fc.constantFrom('=', '!'), tie('atom')).map(([sign, atom]) => `(?${sign}${atom})`),
  ),
  sequence: fc.array(tie('piece'), { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join('')),
}));

export const patterns = fc
  .tuple(fc.constantFrom('', '^'), sequence, fc.constantFrom('', '$'), fc.constantFrom('', 'i', 's', 'u', 'iu'))
  .map(([start, source, end, flags]) => new RegExp(start + source + end, flags));

/** Without the flag `u`, a check lets through every text with a character beyond 16 bits, so those prove little. */
export const textsFor = (isUnicode: boolean) => fc.tuple(textOf(ODD.filter((each) => isUnicode || each.length === 1)));
