import { Client } from 'pg';
import { Column, DataSource, Entity, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Exists, IsUnique, Min, NotBlank, installValidation } from 'typeorm-constraints';
import { useDatabase } from '../../support/database';

@Entity('shop')
class Shop {
  @PrimaryGeneratedColumn() id;
}

@Entity('product')
class Product {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @NotBlank() @IsUnique() sku;
  @Column('text', { unique: true }) @NotBlank() @IsUnique() name;
  @Column('int') @Min(0) stock;
  @Column('int') @Exists(() => Shop) shopId;
  @ManyToOne(() => Shop) @JoinColumn({ name: 'shopId' }) shop;
}

const RESET = `
  TRUNCATE shop, product RESTART IDENTITY;
  INSERT INTO shop SELECT FROM generate_series(1, 2);
  INSERT INTO product (sku, name, stock, "shopId") SELECT 's' || n, 'n' || n, 5, 1 FROM generate_series(1, 3) n`;

const database = useDatabase();
let bare: DataSource;
let validated: DataSource;

beforeAll(async () => {
  [bare, validated] = [0, 1].map(
    () => new DataSource({ type: 'postgres', url: database.url, entities: [Shop, Product] }),
  );
  installValidation(validated);
  await (await bare.initialize()).synchronize();
  await validated.initialize();
});
afterAll(() => Promise.all([bare.destroy(), validated.destroy()]));

type Write = (manager: EntityManager) => Promise<unknown>;

/** Gives what reaches the driver, transaction control included, and the rows that are stored afterwards. */
async function observe(dataSource: DataSource, write: Write) {
  await bare.query(RESET);
  const spy = jest.spyOn(Client.prototype, 'query');
  let statements: string[];
  try {
    await write(dataSource.manager);
    statements = spy.mock.calls.map(([query]: any[]) => query.text ?? query);
  } finally {
    spy.mockRestore();
  }
  return { statements, rows: await bare.query('SELECT * FROM product ORDER BY id') };
}

async function expectAtMost(extra: number, write: Write): Promise<void> {
  // The first write to a table reads the catalog.
  await observe(validated, write);
  const expected = await observe(bare, write);
  const { statements, rows } = await observe(validated, write);
  expect(rows).toEqual(expected.rows);
  expect(expected.statements).not.toEqual([]);
  const allowed = expected.statements.length + extra;
  // A failure shows the statements.
  expect(statements.length > allowed ? { allowed, statements } : 'few enough').toBe('few enough');
}

const product = (n: number) => ({ sku: `s${n}`, name: `new ${n}`, stock: 1, shopId: 2 });
const edit = (id: number) => ({ id, name: `new ${id}`, shopId: 2 });

const ONE_ROW: Record<string, Write> = {
  'save of a new row': (manager) => manager.save(Product, product(4)),
  'save of a stored row': (manager) => manager.save(Product, edit(1)),
  insert: (manager) => manager.insert(Product, product(4)),
  'update of a unique column by id': (manager) => manager.update(Product, 1, { name: 'new' }),
  'update of a unique column by another': (manager) => manager.update(Product, { sku: 's1' }, { name: 'new' }),
  'update of a reference': (manager) => manager.update(Product, 1, { shopId: 2 }),
  'upsert of a new row': (manager) => manager.upsert(Product, product(4), ['sku']),
  'upsert of a stored row': (manager) => manager.upsert(Product, product(1), ['sku']),
  delete: (manager) => manager.delete(Product, 1),
};

const BATCHES: Record<string, Write> = {
  'save of new rows': (manager) => manager.save(Product, [4, 5, 6].map(product)),
  'save of stored rows': (manager) => manager.save(Product, [1, 2, 3].map(edit)),
  'save of new and stored rows': (manager) => manager.save(Product, [edit(1), product(4), edit(2), product(5)]),
  'insert of several rows': (manager) => manager.insert(Product, [4, 5, 6].map(product)),
  'update of several rows': (manager) => manager.update(Product, [1, 2, 3], { stock: 0, shopId: 2 }),
  'upsert of new rows': (manager) => manager.upsert(Product, [4, 5, 6].map(product), ['sku']),
  'upsert of stored rows': (manager) => manager.upsert(Product, [1, 2, 3].map(product), ['sku']),
  'upsert of new and stored rows': (manager) => manager.upsert(Product, [2, 3, 4, 5].map(product), ['sku']),
  'delete of several rows': (manager) => manager.delete(Product, [1, 2, 3]),
};

const increment: Write = (manager) => manager.increment(Product, { id: 1 }, 'stock', 1);

describe('alone, a valid', () => {
  test.each(Object.entries(ONE_ROW))('%s sends no more than bare TypeORM', (_name, write) => expectAtMost(0, write));
  test.each(Object.entries(BATCHES))('%s sends at most one statement more', (_name, write) => expectAtMost(1, write));
  test('increment under Min sends at most two statements more', () => expectAtMost(2, increment));
});

describe("in the caller's transaction, a valid", () => {
  test.each(Object.entries({ ...ONE_ROW, ...BATCHES, 'increment under Min': increment }))(
    '%s sends at most one statement more',
    (_name, write) => expectAtMost(1, (manager) => manager.transaction(write)),
  );
});
