import { setImmediate } from 'node:timers/promises';
import { Commit, Exists, IsUnique, Min, Remove, defineConstraint, mapClass } from 'typeorm-constraints';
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
