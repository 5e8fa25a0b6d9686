import { Column, DataSource, DeleteDateColumn, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, IsUnique, Min, Size } from 'typeorm-constraints';

@Assert((item: Item) => item.low <= item.high, { uses: ['low', 'high'] })
export abstract class Item {
  @PrimaryGeneratedColumn() id!: number;
  /** The target of upserts, which needs an index in both tables. */
  @Column('int', { unique: true }) slot!: number;
  @Column('text') @Size({ min: 2 }) @IsUnique({ ignoreCase: true, where: { deletedAt: null } }) name!: string;
  @Column('int') low!: number;
  @Column('int') high!: number;
  @Column('int') @Min(0) stock!: number;
  /** Names the write that last touched the row. */
  @Column('text') token!: string;
  @DeleteDateColumn({ type: 'timestamptz' }) deletedAt!: Date | null;
}

@Entity('indexed')
@Index('indexed_name', { synchronize: false })
export class Indexed extends Item {}

@Entity('unindexed')
export class Unindexed extends Item {}

export const TABLES = ['indexed', 'unindexed'];

export function dataSourceFor(url: string, applicationName: string): DataSource {
  return new DataSource({ type: 'postgres', url, entities: [Indexed, Unindexed], poolSize: 4, applicationName });
}

/** A trigger keeps every committed state of every row, since later writes overwrite the evidence. */
export async function createSchema(dataSource: DataSource): Promise<void> {
  await dataSource.synchronize();
  await dataSource.query(`
    CREATE UNIQUE INDEX indexed_name ON indexed (lower(name)) WHERE "deletedAt" IS NULL;
    CREATE TABLE history (token text, name text, low int, high int, stock int);
    CREATE FUNCTION remember() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO history VALUES (NEW.token, NEW.name, NEW.low, NEW.high, NEW.stock);
      RETURN NULL;
    END $$`);
  for (const table of TABLES) {
    await dataSource.query(
      `CREATE TRIGGER remember AFTER INSERT OR UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION remember()`,
    );
  }
}

/** The tokens of the overlapping writes in a transaction, by what became of their transaction or savepoint. */
export interface Fates {
  readonly committed: string[];
  readonly rolledBack: string[];
}

/** What a writer tells the soak. A write that ended in a lost connection may or may not be stored. */
export type Report =
  | {
      readonly outcome: 'stored' | 'refused' | 'abandoned' | 'deadlocked' | 'unknown';
      readonly tokens: readonly string[];
    }
  | { readonly fates: Fates }
  | { readonly outcome: 'failed'; readonly error: string }
  | { readonly heap: number }
  | { readonly idle: true };
