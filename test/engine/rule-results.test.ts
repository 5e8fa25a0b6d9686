import { Assert, AssertTrue, createValidator, defineConstraint } from 'typeorm-constraints/core';
import { checkConstraint } from 'typeorm-constraints/testing';

test('partial skips a class rule and a getter when none of the inputs that they name is given', () => {
  @Assert((period: Period) => period.start < period.end, { uses: ['start', 'end'] })
  class Period {
    start;
    end;
    tags;
    @AssertTrue({ uses: ['tags'] }) get isTagged() {
      return this.tags.length > 0;
    }
  }
  const codes = (data) =>
    createValidator()
      .validateSync(data, { as: Period, partial: true })
      .map(({ code }) => code);
  expect(codes({})).toEqual([]);
  expect(codes({ start: 2, end: 1, tags: [] })).toEqual(['AssertTrue', 'Assert']);
});

const returning = (result) => checkConstraint(defineConstraint({ code: 'Rule', validate: () => result })(), 'a');

test.each([['too short'], [[]], [['too short']]])(
  'a rule that returns %j has neither passed nor failed',
  async (result) => {
    await expect(returning(result)).rejects.toMatchObject({ code: 'NO_VERDICT' });
  },
);

test('a match passes, and no match fails', async () => {
  expect(await returning(/a/.exec('a'))).toEqual([]);
  expect(await returning(/b/.exec('a'))).toHaveLength(1);
});
