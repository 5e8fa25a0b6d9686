import { validate } from 'class-validator';
import { Column, DataSource, Entity, Not, PrimaryGeneratedColumn } from 'typeorm';
import type { EntitySubscriberInterface, InsertEvent, UpdateEvent } from 'typeorm';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver';
import { IsUnique, installValidation } from 'typeorm-constraints';
import type { InstallOptions } from 'typeorm-constraints';
import { Account, accountData } from './account';

@Entity('account')
export class AccountRow extends Account {
  @PrimaryGeneratedColumn() id!: number;
}

/** The same table, with no declared rule. */
@Entity('account', { synchronize: false })
export class PlainRow {
  @PrimaryGeneratedColumn() id!: number;
}

/** The most writers that run at once. Each has a connection. */
export const WRITERS = 16;

const UNIQUE = ['email', 'handle'] as const;

for (const { prototype } of [AccountRow, PlainRow]) {
  for (const name of UNIQUE) Column('varchar', { length: 100, unique: true })(prototype, name);
  for (const name of ['phone', 'role']) Column('varchar', { length: 20 })(prototype, name);
  Column('int')(prototype, 'age');
}
for (const name of UNIQUE) IsUnique()(AccountRow.prototype, name);

async function checkByQuery({ entity, manager }: InsertEvent<AccountRow> | UpdateEvent<AccountRow>): Promise<void> {
  const row = entity as AccountRow;
  if ((await validate(row)).length > 0) throw new Error('invalid');
  for (const name of UNIQUE) {
    const others = row.id === undefined ? {} : { id: Not(row.id) };
    if (await manager.existsBy(AccountRow, { [name]: row[name], ...others })) throw new Error('taken');
  }
}

/** What people write without this package. Its rows take turns, since pg deprecates overlapping queries. */
function classValidatorSubscriber(): EntitySubscriberInterface<AccountRow> {
  let last = Promise.resolve();
  const check = (event: Parameters<typeof checkByQuery>[0]): Promise<void> => {
    const result = last.then(() => checkByQuery(event));
    last = result.catch(() => undefined);
    return result;
  };
  return { beforeInsert: check, beforeUpdate: check };
}

/** No validation, but the least that any check before an insert can cost: one more round trip. */
const ONE_QUERY: EntitySubscriberInterface<AccountRow> = {
  beforeInsert: ({ entity, queryRunner }) =>
    queryRunner.query('SELECT FROM account WHERE email = $1 OR handle = $2', [entity.email, entity.handle]),
};

export async function open(
  url: string,
  how: 'bare' | 'one query' | 'class-validator' | InstallOptions,
): Promise<DataSource> {
  const entities = [AccountRow, PlainRow];
  const dataSource = await new DataSource({ type: 'postgres', url, entities, poolSize: WRITERS }).initialize();
  if (how === 'class-validator') dataSource.subscribers.push(classValidatorSubscriber());
  else if (how === 'one query') dataSource.subscribers.push(ONE_QUERY);
  else if (how !== 'bare') installValidation(dataSource, how);
  return dataSource;
}

/** Server processes differ in speed by what they have allocated before, so contenders must all talk to the same one. */
export function shareConnections([first, ...others]: readonly DataSource[]): void {
  const driver = first.driver as PostgresDriver;
  for (const other of others)
    (other.driver as PostgresDriver).obtainMasterConnection = () => driver.obtainMasterConnection();
}

let serial = 0;

export function newRows<T extends object>(type: new () => T, count: number): T[] {
  return Array.from({ length: count }, () => Object.assign(new type(), accountData(++serial)));
}

/** Leaves a table with the ids 1 to `rows`. */
export async function fill(dataSource: DataSource, rows: number): Promise<void> {
  await dataSource.synchronize(true);
  await dataSource.query(
    `INSERT INTO account (email, handle, phone, age, role)
     SELECT 'old.' || n || '@example.org', 'old_' || n, '+49301000000', 30, 'member' FROM generate_series(1, $1::int) n`,
    [rows],
  );
  await dataSource.query('VACUUM ANALYZE account');
}
