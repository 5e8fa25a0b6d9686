import {
  Assert,
  Create,
  Default,
  DefaultSequence,
  Each,
  Email,
  NotNull,
  Size,
  Valid,
  composeConstraints,
  createValidator,
  defineConstraint,
  defineGroup,
  mapClass,
} from 'typeorm-constraints/core';
import { box, validator } from './support';

const Strict = defineGroup('Strict');
const Contact = composeConstraints({ code: 'Contact', mode: 'any', of: [Email(), Size({ max: 0 })] });

class Line {}

class Base {
  @Size({ min: 3, groups: [Create], code: 'Short', message: 'too short', when: () => true }) name?: string;
}

@DefaultSequence([Default, Strict])
@Assert(() => true)
class Order extends Base {
  @Each([Contact()], { keys: [NotNull()] }) contacts?: Map<string, string>;
  @Valid({ type: () => [Line], convert: [[Default, Strict]] }) lines?: Line[];
}

test('lists the rules of a class with their origin', () => {
  const mapped = createValidator({ sources: [mapClass(Order, { properties: { name: [NotNull()] } })] });
  const description = mapped.describe(Order);
  expect(description.properties.name[0]).toEqual({
    constraint: 'Size',
    code: 'Short',
    params: { min: 3 },
    groups: ['Create'],
    source: 'decorator',
    declaredBy: 'Base',
    conditional: true,
    database: false,
    message: 'too short',
  });
  expect(description).toMatchObject({
    name: 'Order',
    properties: {
      name: [{}, { code: 'NotNull', groups: ['Default'], source: 'mapClass', declaredBy: 'Order' }],
      contacts: [
        {
          code: 'Each',
          keys: [{ code: 'NotNull' }],
          parts: [{ code: 'Contact', mode: 'any', single: false, parts: [{ code: 'Email' }, { code: 'Size' }] }],
        },
      ],
      lines: [],
    },
    constraints: [{ code: 'Assert' }],
    cascades: [{ property: 'lines', groups: [], convert: [['Default', 'Strict']], type: 'Line', lists: 1 }],
    defaultSequence: ['Default', 'Strict'],
  });
});

test('survives JSON unchanged, whatever the parameters hold', () => {
  const cycle: any = {};
  cycle.self = cycle;
  const params = { big: 1n, far: Infinity, at: new Date(0), form: /a/i, set: new Set([undefined]), type: Line, cycle };
  const object = box(1, defineConstraint({ code: 'Odd', validate: () => true })(params));
  DefaultSequence(() => null)(object.constructor as any);
  const description = validator.describe(object.constructor as any);
  expect(JSON.parse(JSON.stringify(description))).toEqual(description);
  expect(description.defaultSequence).toBe('dynamic');
  expect(description.properties.value[0].params).toEqual({
    big: '1',
    far: 'Infinity',
    at: '1970-01-01T00:00:00.000Z',
    form: '/a/i',
    set: [null],
    type: 'Line',
    cycle: { self: '…' },
  });
});

test('is a copy', () => {
  validator.describe(Order).properties.name[0].params.min = 99;
  expect(validator.describe(Order).properties.name[0].params.min).toBe(3);
});
