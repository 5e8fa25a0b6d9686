import { strict as assert } from 'node:assert';
import { ConstraintViolationError } from 'typeorm-constraints';
import { dataSource } from './ormconfig.js';
import { User } from './user.js';

const user = (fields: Partial<User>): User => Object.assign(new User(), fields);

function refused(write: Promise<unknown>, expected: string[]): Promise<void> {
  return assert.rejects(write, (error) => {
    if (!(error instanceof ConstraintViolationError)) throw error;
    const found = error.violations.map(({ path, code }) => `${path} ${code}`);
    assert.deepEqual(found, expected);
    // The rule refused it, and not the index.
    return error.driverError === undefined;
  });
}

function canGenerateCode(): boolean {
  try {
    return new Function('return true')();
  } catch {
    return false;
  }
}

async function main(): Promise<void> {
  await dataSource.initialize();
  await dataSource.synchronize(true);
  const users = dataSource.getRepository(User);
  const first = { email: 'first@example.com', handle: 'first', name: 'First', inviteCode: 'a' };

  const { id } = await users.save(user(first));
  await refused(users.save(user({ ...first, handle: 'second' })), ['email IsUnique']);
  await refused(users.insert(user({ ...first, email: 'nowhere', inviteCode: undefined })), [
    'email Email',
    'inviteCode NotNull',
  ]);

  // Where fields are defined, those that these updates leave out are there, and undefined.
  await users.save(user({ id, name: 'Renamed' }));
  await users.update(id, user({ inviteCode: null }));
  await refused(users.save(user({ id, name: 'x' })), ['name Size']);
  await refused(users.update(id, user({ handle: 'other' })), ['handle Immutable']);

  assert.deepEqual(await dataSource.query('SELECT * FROM "user"'), [
    { ...first, id, name: 'Renamed', inviteCode: null },
  ]);
  await dataSource.destroy();

  const type = typeof __filename === 'undefined' ? 'module' : 'commonjs';
  console.log(JSON.stringify({ type, definesFields: 'email' in new User(), canGenerateCode: canGenerateCode() }));
}

void main();
