import * as cv from 'class-validator';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Remove } from 'typeorm-constraints';
import { classValidatorRules } from 'typeorm-constraints/class-validator';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();
const open = (entities, options?) => db.open(entities, { sources: [classValidatorRules(options)] });

describe('columns', () => {
  @Entity('member')
  class Member {
    @PrimaryGeneratedColumn() @cv.IsInt() id;
    @Column('text') @cv.IsEmail() email;
    @Column('text', { default: 'user' }) @cv.IsIn(['user', 'admin']) role;
    @Column('int', { nullable: true }) @cv.IsOptional() @cv.Min(0) credit;
    @Column('text', { nullable: true }) @cv.IsOptional({ groups: ['update'] }) @cv.Length(2, 4, { always: true }) code;
    @Column('boolean', { default: false }) @cv.Equals(false, { groups: ['delete'] }) locked;
  }
  const good = () => ({ email: 'a@example.org', code: 'ab', credit: 1 });
  const stored = () => db.dataSource.query('SELECT email, role, credit, code FROM member');
  let members;
  beforeEach(async () => {
    members = (await open([Member], { groups: { delete: Remove } })).getRepository(Member);
    await members.save(good());
  });

  test.each([
    ['save', () => members.save({ ...good(), email: 'x' }), 'email isEmail'],
    ['save of a stored row', () => members.save({ id: 1, role: 'king' }), 'role isIn'],
    ['insert', () => members.insert([good(), { code: 'ab' }]), '[1] email isEmail'],
    ['update', () => members.update(1, { email: null }), 'email isEmail'],
    ['the update builder', () => members.createQueryBuilder().update().set({ code: 'x' }).execute(), 'code isLength'],
    ['upsert', () => members.upsert([{ ...good(), id: 1, credit: -1 }], ['id']), '[0] credit min'],
    ['decrement', () => members.decrement({ id: 1 }, 'credit', 2), 'credit min'],
  ])('%s is validated, and omitted columns that the database fills are not', async (_name, write, violation) => {
    expect(await refused(write())).toEqual([violation]);
    expect(await stored()).toEqual([{ ...good(), role: 'user' }]);
  });

  test('IsOptional counts only in its own groups', async () => {
    expect(await refused(members.save({ ...good(), code: null }))).toEqual(['code isLength']);
    await members.update(1, { code: null });
    expect(await db.column('SELECT code FROM member')).toEqual([null]);
  });

  test('a patch runs only the built-ins that it touches, and sends no query for them', async () => {
    await db.dataSource.query(`UPDATE member SET email = 'bad'`);
    expect(await db.sentBy(() => members.update(1, { credit: 5 }))).toEqual([expect.stringMatching(/^UPDATE/)]);
    expect(await refused(members.save({ id: 1, credit: 6 }))).toEqual(['email isEmail']);
    expect(await db.column('SELECT credit FROM member')).toEqual([5]);
  });

  test('a value given as SQL is validated as the number that it gives', async () => {
    await members.update(1, { credit: () => '3 + 4' });
    expect(await db.column('SELECT credit FROM member')).toEqual([7]);
  });

  test('a group that stands for Remove guards a delete', async () => {
    await members.update(1, { locked: true });
    expect(await refused(members.delete(1))).toEqual(['locked equals']);
    expect(await members.count()).toBe(1);
  });

  test('a group that stands for nothing fails at install', async () => {
    await expect(open([Member])).rejects.toThrow(/Member\.locked: class-validator's group "delete"/);
  });
});

test('a patch of another column runs ValidateIf and custom validators on the stored row', async () => {
  @cv.ValidatorConstraint({ name: 'aboveLow', async: true })
  class AboveLow {
    async validate(value, { object }) {
      return value > object.low;
    }
  }
  @Entity('offer')
  class Offer {
    @PrimaryGeneratedColumn() id;
    @Column('int') low;
    @Column('int') @cv.Validate(AboveLow) high;
    @Column('boolean') published;
    @Column('text', { nullable: true }) @cv.ValidateIf((offer) => offer.published) @cv.IsDefined() title;
  }
  const offers = (await open([Offer])).getRepository(Offer);
  await offers.save({ low: 1, high: 5, published: false });

  expect(await refused(offers.update(1, { low: 9 }))).toEqual(['high aboveLow']);
  expect(await refused(offers.update(1, { published: true }))).toEqual(['title isDefined']);
  await offers.update(1, { high: 2 });
  expect(await offers.find()).toEqual([{ id: 1, low: 1, high: 2, published: false, title: null }]);
});

test('ValidateNested goes into JSON, embeddeds and relations, and loads nothing', async () => {
  class Size {
    @cv.IsInt() width;
  }
  class Place {
    @Column('text') @cv.IsNotEmpty() city;
  }
  @Entity('box')
  class Box {
    @PrimaryGeneratedColumn() id;
    @Column('jsonb', { nullable: true }) @cv.IsOptional() @cv.ValidateNested() size;
    @Column(() => Place) @cv.ValidateNested() place;
    @OneToMany(() => Part, (part) => part.box, { cascade: true }) @cv.ValidateNested({ each: true }) parts;
    @ManyToOne(() => Box) @cv.ValidateNested() outer;
    @ManyToOne(() => Box, { lazy: true }) @cv.IsOptional() @cv.ValidatePromise() @cv.ValidateNested() twin;
  }
  @Entity('part')
  class Part {
    @PrimaryGeneratedColumn() id;
    @Column('text') @cv.MinLength(2) name;
    @ManyToOne(() => Box) box;
  }
  const boxes = (await open([Box, Part], { nested: [[Box, { size: Size }]] })).getRepository(Box);

  const bad = { size: { width: 'wide' }, place: { city: '' }, parts: [{ name: 'ok' }, { name: 'x' }] };
  expect((await refused(boxes.save(bad))).sort()).toEqual([
    'parts[1].name minLength',
    'place.city isNotEmpty',
    'size.width isInt',
  ]);
  const box = boxes.create({ size: { width: 1 }, place: { city: 'Graz' } });
  await boxes.save(box);
  expect(Object.keys(box).filter((key) => key.includes('twin'))).toEqual([]);
  await boxes.save({ id: box.id, size: { width: 2 } });
  expect(await refused(boxes.update(box.id, { size: { width: 1.5 } }))).toEqual(['size.width isInt']);
  expect(await db.column('SELECT size FROM box')).toEqual([{ width: 2 }]);
  expect(await db.column('SELECT name FROM part')).toEqual([]);
});
