import { setImmediate } from 'node:timers/promises';
import { Commit, Exists, Immutable, IsUnique, Max, Min, Null, Remove, Warning } from 'typeorm-constraints';
import { Clean, NoCycle, NoOverlap, NotStale, RowCount, Transitions } from 'typeorm-constraints';
import { defineConstraint, mapClass } from 'typeorm-constraints';
import { Entry, Item, Label, Part } from './schema';

/** The occasions on which a rule has run, to show that the rules are in force. */
export const occasions = new Set<string>();

const Reads = defineConstraint({
  code: 'Reads',
  nulls: true,
  defaults: { as: '' },
  validate(_value, ctx) {
    // A view may compute its values only when they are read.
    void [{ ...ctx.object }, { ...ctx.previous }, ctx.changed('tally')];
    occasions.add(ctx.params.as || ctx.operation);
    return true;
  },
});

const Waits = defineConstraint({ code: 'Waits', validate: () => setImmediate(true) });

const always = [Reads(), Reads({ groups: [Remove] }), Reads({ groups: [Commit], as: 'commit' })];

/** No program breaks these, but they make validation read and lock all that it can. */
export const PASSING_RULES = [
  mapClass(Item, {
    constraints: [...always, Waits()],
    properties: {
      name: [IsUnique()],
      code: [IsUnique({ ignoreCase: true })],
      note: [Reads({ beforeListeners: true, as: 'before listeners' })],
      stock: [Min(-1000)],
      price: [Min(0), Waits()],
      tally: [Reads(), Reads({ beforeListeners: true, as: 'before listeners' })],
      secret: [Reads()],
      labelId: [Exists(() => Label)],
    },
  }),
  mapClass(Part, { constraints: always, properties: { name: [IsUnique({ scope: 'item' })] } }),
  mapClass(Entry, { constraints: [Reads()] }),
];

/** These make TypeORM load an item's parts. */
export const COLLECTION_RULES = [mapClass(Item, { properties: { parts: [Reads(), Reads({ groups: [Remove] })] } })];

const Fails = defineConstraint({
  code: 'Fails',
  nulls: true,
  validate(_value, ctx) {
    void [{ ...ctx.object }, { ...ctx.previous }];
    return false;
  },
});

const Throws = defineConstraint({ code: 'Throws', validate: (value: string) => JSON.parse(`{${value}`) });

/** Nearly every write breaks these, before its statement and after it. */
const failing = (groups?) => [
  mapClass(Item, {
    constraints: [Fails({ groups }), NoOverlap({ from: 'labelId', to: 'stock', groups })],
    properties: {
      name: [IsUnique({ groups })],
      // No index holds this, and all items have one of a few values.
      stock: [IsUnique({ groups })],
      note: [Fails({ groups, beforeListeners: true, code: 'Early' }), Immutable({ groups })],
      computed: [Null({ groups, code: 'AfterStatement' })],
      price: [Max(-1, { groups })],
      labelId: [Exists(() => Label, { groups, where: { id: -1 } }), NoCycle({ groups })],
      code: [Transitions({ open: [] }, { initial: ['open'], groups })],
      version: [NotStale({ groups })],
    },
  }),
  mapClass(Part, {
    constraints: [
      RowCount({ scope: ['item'], max: 1, groups, code: 'TooMany' }),
      RowCount({ scope: ['item'], min: 3, groups, code: 'TooFew' }),
    ],
    properties: { note: [IsUnique({ groups }), Throws({ groups })] },
  }),
];

export const WARNING_RULES = failing([Warning]);

export const FAILING_RULES = [
  ...failing(),
  ...[Item, Part].map((entity) =>
    mapClass(entity, {
      constraints: [Fails({ groups: [Remove], code: 'OnRemove' }), Fails({ groups: [Commit], code: 'AtCommit' })],
    }),
  ),
  mapClass(Part, {
    constraints: [RowCount({ scope: ['item'], max: 1, groups: [Commit], code: 'TooManyAtCommit' })],
    properties: { name: [Clean((name) => name.toUpperCase())] },
  }),
  mapClass(Entry, { properties: { event: [Null({ groups: [Warning], code: 'Warned' })] } }),
];
