import { Column } from 'typeorm';
import {
  Create,
  Email,
  Exists,
  IsUnique,
  Min,
  NotBlank,
  NotNull,
  Pattern,
  defineConstraint,
} from 'typeorm-constraints';
import { explain } from '../../../src/typeorm/inspect/explain';
import { readSchema } from '../../../src/typeorm/inspect/live-schema';
import { Installation } from '../../../src/typeorm/session/installation';
import { entity, useSchema, withoutHashes } from './support';

const { db, apply, reopen, objects } = useSchema();

/** Gives for each property what holds its rule on a create, and the note. */
async function explained() {
  const { create } = explain(await readSchema(Installation.of(db.dataSource)), db.dataSource.getMetadata('item'));
  const rules = create.steps.flatMap((step) => step.rules).filter(({ source }) => source !== 'column');
  return Object.fromEntries(
    rules.map(({ path, heldBy, guarantees, note }) => [
      path,
      [heldBy, ...guarantees.map(({ kind }) => kind), note].filter(Boolean).join(', '),
    ]),
  );
}

const text = (rule: unknown, options = {}) => [Column('text', options), rule];
const held = () =>
  entity('item', {
    stock: [Column('int'), Min(0)],
    code: text(IsUnique()),
    name: text(NotNull()),
    mark: text(Pattern(/^.$/)),
  });

test('explain says which rules the database holds', async () => {
  await apply([held()]);
  expect(await explained()).toEqual({
    stock: 'database, check',
    code: 'database, index',
    name: 'database, column',
    mark: 'application, check',
  });
});

test('explain says what is not there yet, but only with the option on', async () => {
  await db.open([held()]);
  expect(await explained()).toMatchObject({ stock: 'application', code: 'lock, advisory lock' });
  await reopen([held()]);
  expect(await explained()).toMatchObject({
    stock: 'application, its check is not in the database yet',
    code: 'lock, advisory lock, its unique index is not in the database yet',
  });
});

test('a rule that the database would hold too often is left out, and explain says why', async () => {
  const OwnNotBlank = defineConstraint({ code: 'NotBlank', validate: () => true });
  const Item = entity('item', {
    when: text(NotBlank({ when: () => false, uses: [] })),
    early: text(NotBlank({ beforeListeners: true })),
    once: text(NotBlank({ groups: [Create] })),
    packed: text(NotBlank(), { transformer: { to: () => '', from: () => 'x' } }),
    preset: text(NotBlank(), { default: '' }),
    own: text(OwnNotBlank()),
    email: text(Email()),
    twice: text(Pattern(/(a)\1/)),
    digits: text(Min(0)),
    scoped: text(IsUnique({ scope: () => ({}), uses: [] })),
    parent: text(Exists(() => Item, { column: 'email' })),
    replaced: [Column('int'), NotNull()],
  });
  await db.open([Item], { applyToSchema: true, overrides: [[NotNull, () => true]] });
  expect(withoutHashes(await objects())).toEqual([]);
  const reasons = Object.entries(await explained()).map(([path, words]) => [path, words.split('schema: ')[1]]);
  expect(Object.fromEntries(reasons)).toEqual({
    when: 'it has a "when"',
    early: 'it has "beforeListeners"',
    once: 'it does not run on every create and update',
    packed: 'the column of "packed" has a transformer',
    preset: `its column's default breaks it`,
    own: 'SQL cannot say it',
    email: 'SQL cannot say it',
    twice: 'the database would read its pattern otherwise',
    digits: 'SQL cannot say it of a column of type text',
    scoped: 'its "scope" is a function',
    parent: 'the column that it refers to has no plain unique index',
    replaced: 'it is overridden',
  });
});
