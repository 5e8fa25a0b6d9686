import {
  Create,
  Default,
  DefaultSequence,
  Update,
  Valid,
  createValidator,
  defineConstraint,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints/core';

const Early = defineGroup('Early');

test('ctx.groups holds the running step, a stage of a default sequence, and what a cascade converts to', () => {
  const seen = [];
  const note = (label, ctx) => seen.push(`${label}: ${ctx.groups.map((group) => group.name).join(' ')}`) > 0;
  const Noted = defineConstraint({ code: 'Noted', validate: (value, ctx) => note(value, ctx) });

  @DefaultSequence([Early, Default])
  class Child {
    @Noted({ groups: [Early] }) a = 'stage';
  }
  class Parent {
    @Noted({ groups: [Early] }) a = 'first';
    @Noted() b = 'second';
    @Valid({ groups: [Create], convert: [[Create, Update]], when: (_, ctx) => note('when', ctx) }) child = new Child();
  }

  createValidator().validateSync(new Parent(), { groups: [defineSequence('Steps', [Early, Create])] });
  expect(seen).toEqual([
    'first: Early',
    'second: Create Default',
    'when: Create Default',
    'stage: Default Update Early',
  ]);
});
