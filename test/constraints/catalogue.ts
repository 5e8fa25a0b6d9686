import * as c from 'typeorm-constraints/core';

const multerFile = (originalname: string, mimetype: string, size: number) => ({ originalname, mimetype, size });
const upload = c.Upload({ maxBytes: 10, types: ['image/*'], extensions: ['png'] });
const sizes = [{ min: 3 }, { max: 1 }, { min: 3, max: 3 }, { min: 3, max: 5 }].flatMap((bounds) =>
  ['zq', [7, 7], new Uint8Array(2)].map((value): [c.AnyConstraint, unknown] => [c.Size(bounds), value]),
);

/** Each built-in that judges a property in memory, with a value that it refuses: one pair for each of its messages. */
export const REFUSALS: readonly [c.AnyConstraint, unknown][] = [
  [c.NotNull(), null],
  [c.Null(), 'zq'],
  [c.NotEmpty(), ''],
  [c.NotBlank(), ' '],
  [c.AssertTrue(), false],
  [c.AssertFalse(), true],
  ...sizes,
  [c.Size({ max: 1 }), 7],
  [c.UniqueElements(), [7, 7]],
  [c.Min(10n ** 30n), 7],
  [c.Min(8, { inclusive: false }), 7],
  [c.Max('0.5'), 7],
  [c.Max(5n, { inclusive: false }), 7],
  [c.Range({ min: 1, max: 5 }), 7],
  [c.Range({ min: 8 }), 7],
  [c.Range({ max: 5 }), 7],
  [c.Digits({ integer: 1, fraction: 2 }), 77],
  [c.Integer(), 7.7],
  [c.Positive(), -7],
  [c.PositiveOrZero(), -7],
  [c.Negative(), 7],
  [c.NegativeOrZero(), 7],
  [c.Past(), 'zq'],
  [c.PastOrPresent(), 'zq'],
  [c.Future(), 'zq'],
  [c.FutureOrPresent({ timeZone: 'Asia/Tokyo' }), 'zq'],
  [c.Pattern(/^\d+$/u), 'zq'],
  [c.Email(), 'zq'],
  [c.Url(), 'zq'],
  [c.Uuid(), 'zq'],
  [c.Uuid({ versions: [4] }), 'zq'],
  [c.IpAddress(), 'zq'],
  [c.IpAddress({ version: 6 }), 'zq'],
  [c.Normalized(), 'zqe\u0301'],
  [c.NoWildcards(), 'zq%'],
  [c.Luhn(), 'zq'],
  [c.CreditCardNumber(), 'zq'],
  [c.Isbn(), 'zq'],
  [c.Ean(), 'zq'],
  [c.Iban(), 'zq'],
  [c.OneOf(['a', 2n]), 'zq'],
  [upload, 'zq'],
  [upload, multerFile('zq.png', 'image/png', 0)],
  [upload, multerFile('zq.png', 'image/png', 77)],
  [upload, multerFile('zq.png', 'text/zq', 7)],
  [upload, multerFile('zq.gif', 'image/gif', 7)],
  [c.EqualsProperty('constructor'), 'zq'],
];

/** One use of each. */
export const BUILT_INS = [...new Map(REFUSALS.map(([constraint]) => [constraint.code, constraint]))];
