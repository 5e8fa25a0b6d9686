import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Default, NotBlank, Valid, defineConstraint, defineGroup } from 'typeorm-constraints';
import type { ConstraintContext } from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();
const Strict = defineGroup('Strict');

let calls = 0;
let accepts: (cents: number, ctx: ConstraintContext) => boolean | Promise<boolean>;
const Counted = defineConstraint({
  code: 'Counted',
  validate: (cents: number, ctx) => {
    calls++;
    return accepts(cents, ctx);
  },
});

class Rate {
  @Counted() cents!: number;
}

@Entity()
class Tariff {
  @PrimaryGeneratedColumn() id!: number;
  @Column('jsonb') @Valid({ type: () => [Rate] }) rates!: Rate[];
  @ManyToOne(() => Tariff) @Valid() base?: Tariff;
  @OneToMany(() => Booking, (booking) => booking.tariff) @Valid() bookings?: Booking[];
  @ManyToOne('Booking') @Valid({ convert: [[Default, Strict]] }) sample?: object;
}

@Entity()
class Booking {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text', { default: '' }) @NotBlank({ groups: [Strict] }) guest!: string;
  @ManyToOne(() => Tariff) @Valid() tariff!: Tariff;
}

const times = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));
const bookings = (count: number, tariff: Tariff) =>
  times(count, (at) => Object.assign(new Booking(), { tariff, guest: `guest ${at}` }));
const save = (rows: Booking[]) => db.dataSource.manager.save(rows);
const stored = () => db.dataSource.manager.count(Booking);

async function tariffOf(rates: number): Promise<Tariff> {
  const values = { rates: times(rates, (cents) => ({ cents })) };
  const tariff = await db.dataSource.manager.save(Object.assign(new Tariff(), values));
  calls = 0;
  return tariff;
}

describe.each([
  ['at once', (passes: boolean) => passes],
  ['later', async (passes: boolean) => passes],
])('with a rule that answers %s', (_name, answer) => {
  beforeEach(async () => {
    accepts = (cents) => answer(cents >= 0);
    await db.open([Tariff, Booking]);
  });

  test('a row that a whole batch shares is validated once, even if it lists the batch', async () => {
    const tariff = await tariffOf(365);
    tariff.bookings = bookings(1000, tariff);
    await save(tariff.bookings);
    expect([calls, await stored()]).toEqual([365, 1000]);
  });

  test('its fault is reported for each row that leads to it', async () => {
    const [good, bad] = [await tariffOf(2), await tariffOf(2)];
    bad.rates[1].cents = -1;
    expect(await refused(save([bad, good, bad, good].flatMap((tariff) => bookings(1, tariff))))).toEqual([
      '[0] tariff.rates[1].cents Counted',
      '[2] tariff.rates[1].cents Counted',
    ]);
    expect(await stored()).toBe(0);
  });

  test('a large one that is not valid gives violations, and says that there are more', async () => {
    const tariff = await tariffOf(1000);
    tariff.rates[7].cents = -1;
    const { violations, truncated } = await refusal(save(bookings(900, tariff)));
    expect([violations[0].path, truncated, await stored()]).toEqual(['tariff.rates[7].cents', true, 0]);
    expect(calls).toBeLessThan(300 * 1000);
  });

  test.each<[string, (ctx: ConstraintContext) => boolean]>([
    ['ctx.root', (ctx) => (ctx.root as Booking).guest !== 'another'],
    ['ctx.operation', (ctx) => ctx.operation === 'create'],
  ])('a rule that reads %s still sees each row', async (_what, passes) => {
    const rows = bookings(3, await tariffOf(1));
    await save([rows[2]]);
    rows[2].guest = 'another';
    accepts = (_cents, ctx) => answer(passes(ctx));
    expect(await refused(save(rows))).toEqual(['[2] tariff.rates[0].cents Counted']);
    expect(await stored()).toBe(1);
  });

  test('shared rows that lead to each other are validated on every path', async () => {
    const [first, second] = [await tariffOf(1), await tariffOf(1)];
    [first.base, second.base] = [second, first];
    first.rates[0].cents = -1;
    const third = Object.assign(await tariffOf(1), { base: second });
    expect(await refused(save([first, second, third].flatMap((tariff) => bookings(1, tariff))))).toEqual([
      '[0] tariff.rates[0].cents Counted',
      '[1] tariff.base.rates[0].cents Counted',
      '[2] tariff.base.base.rates[0].cents Counted',
    ]);
  });

  test('a conversion still reaches the row that first led to the shared one', async () => {
    const tariff = await tariffOf(1);
    const rows = bookings(2, tariff);
    tariff.sample = Object.assign(rows[0], { guest: '' });
    expect(await refused(save(rows))).toEqual(['[0] guest NotBlank']);
  });
});

test('a row that is shared two relations away is validated once', async () => {
  accepts = () => true;
  await db.open([Tariff, Booking]);
  const [base, own] = [await tariffOf(50), await tariffOf(0)];
  await save(times(20, () => bookings(1, Object.assign(new Tariff(), own, { base }))[0]));
  expect([calls, await stored()]).toEqual([50, 20]);
});
