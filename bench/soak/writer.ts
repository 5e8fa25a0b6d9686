import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { In } from 'typeorm';
import type { DataSource, EntityManager, Repository } from 'typeorm';
import { ConstraintViolationError, installValidation } from 'typeorm-constraints';
import { seeded } from '../random';
import { memberWrites } from './member-writes';
import { Member } from './members';
import { Abandoned, overlapInTransaction } from './overlap';
import { rush } from './rush';
import { HIDDEN_SLOT, Indexed, ROLE, TENANTS, Unindexed, dataSourceFor } from './schema';
import type { Item, Report } from './schema';

const [url, name, quota, mode] = process.argv.slice(2);
const AT_ONCE = 3;
const HEAP_SAMPLES = 10;

const below = seeded([...name].reduce((hash, letter) => hash * 31 + letter.charCodeAt(0), 1));

const send = (report: Report): void => void process.send?.(report);

const slot = (): number => below(24);
const someName = (): string => (below(20) === 0 ? 'x' : `${below(2) ? 'name' : 'NAME'} ${below(16)}`);
const newRow = (token: string): Partial<Item> => ({
  slot: slot(),
  name: someName(),
  low: below(6),
  high: 3 + below(6),
  stock: 3,
  token,
});
const edit = (): Partial<Item> => [{ name: someName() }, { low: below(9) }, { high: below(9) }][below(3)];
const computedEdit = (): object =>
  [{ stock: () => 'stock - :n' }, { low: () => 'low + :n' }, { name: () => `'name ' || (low + :n)` }][below(3)];

function computedValue(): object {
  const [stock, name] = [below(6), someName()];
  return below(2) ? { stock: () => `${stock} - 1` } : { name: () => `lower('${name}')` };
}

/** Each gives whether it wrote its token. */
const WRITES: readonly ((items: Repository<Item>, token: string) => Promise<boolean>)[] = [
  async (items, token) => Boolean(await items.save(newRow(token))),
  async (items, token) => Boolean(await items.save([newRow(token), newRow(token)])),
  async (items, token) => Boolean(await items.insert(newRow(token))),
  async (items, token) => Boolean(await items.upsert(newRow(token), ['slot'])),
  async (items, token) => Boolean((await items.update({ slot: slot() }, { ...edit(), token })).affected),
  async (items, token) => Boolean((await items.update({ slot: slot() }, { stock: () => 'stock - 1', token })).affected),
  async (items, token) => {
    const update = items
      .createQueryBuilder()
      .update()
      .set({ ...computedEdit(), token });
    const { affected } = await update
      .where({ slot: In([slot(), HIDDEN_SLOT]) })
      .setParameter('n', 1 + below(3))
      .execute();
    return Boolean(affected);
  },
  async (items, token) => Boolean(await items.insert({ ...newRow(token), ...computedValue() })),
  async (items, token) => Boolean(await items.upsert({ ...newRow(token), ...computedValue() }, ['slot'])),
  (items, token) =>
    items.manager.transaction(async (manager) => {
      // The lock keeps the row from being deleted, which would make the save write nothing.
      const row = await manager.findOne<Item>(items.target, {
        where: { slot: slot() },
        lock: { mode: 'for_key_share' },
      });
      return row !== null && Boolean(await manager.save(items.target, { ...row, ...edit(), token }));
    }),
  async (items) => (await items.softDelete({ slot: slot() })) && false,
  async (items) => (await items.restore({ slot: slot() })) && false,
  async (items) => (await items.delete({ slot: slot() })) && false,
  (items, token) => overlapInTransaction(items, token, below, (fates) => send({ fates })).then(() => false),
];

const MEMBER_WRITES = memberWrites(below);

function writeMember(manager: EntityManager, token: string): Promise<boolean> {
  if (below(2)) return rush(manager, token, below);
  return MEMBER_WRITES[below(MEMBER_WRITES.length)](manager.getRepository(Member), token);
}

function someWrite(token: string): (manager: EntityManager) => Promise<boolean> {
  if (below(2)) return (manager) => writeMember(manager, token);
  return (manager) => WRITES[below(WRITES.length)](manager.getRepository<Item>(below(2) ? Indexed : Unindexed), token);
}

const LOST_CONNECTION = /Connection terminated|ECONNRESET|ECONNREFUSED|EPIPE|not queryable|already released/;

function reportOf(error: unknown, token: string): Report {
  if (error instanceof ConstraintViolationError) return { outcome: 'refused', tokens: [token] };
  if (error instanceof Abandoned) return { outcome: 'abandoned', tokens: [] };
  const { code = '', message } = error as { code?: string; message: string };
  // Class 57 is a server that ends or refuses connections.
  if (code.startsWith('57') || LOST_CONNECTION.test(message)) return { outcome: 'unknown', tokens: [] };
  if (code === '40P01') return { outcome: 'deadlocked', tokens: [token] };
  return { outcome: 'failed', error: `${code} ${message}` };
}

/** Half of the writes are for the second tenant, on a connection that has just served the first. */
async function writeOnce(dataSource: DataSource, token: string): Promise<boolean> {
  const write = someWrite(token);
  if (below(2)) return write(dataSource.manager);
  const runner = dataSource.createQueryRunner();
  try {
    await runner.query(`SET search_path = ${TENANTS[1]}`);
    return await write(runner.manager);
  } finally {
    // Only a lost connection fails here, and the pool drops that one.
    await runner.query('RESET search_path').catch(() => undefined);
    await runner.release();
  }
}

async function main(): Promise<void> {
  process.once('disconnect', () => process.exit());
  const dataSource = dataSourceFor(url, name, TENANTS[0], ROLE);
  if (mode !== 'bare') installValidation(dataSource);
  await dataSource.initialize();

  let made = 0;
  async function writeUntilDone(): Promise<void> {
    while (made < Number(quota)) {
      const token = `${name} ${made++}`;
      if (made % Math.ceil(Number(quota) / HEAP_SAMPLES) === 0) {
        globalThis.gc?.();
        send({ heap: process.memoryUsage().heapUsed });
      }
      const report = await writeOnce(dataSource, token).then(
        (wrote): Report => ({ outcome: 'stored', tokens: wrote ? [token] : [] }),
        (error: unknown) => reportOf(error, token),
      );
      send(report);
      if ('outcome' in report && report.outcome === 'unknown') await setTimeout(50);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, writeUntilDone));

  // The pool stays open until the soak has looked for locks and transactions in it.
  send({ idle: true });
  await once(process, 'message');
  await dataSource.destroy();
  process.disconnect();
}

void main();
