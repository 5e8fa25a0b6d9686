import { Column, DataSource, DeleteDateColumn, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, IsUnique, Min, Size } from 'typeorm-constraints';
import { Member, memberSetup } from './members';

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

/** A writer's connections start with the first tenant, and `search_path` takes them to the second. */
export const TENANTS = ['north', 'south'];
export const TABLES = TENANTS.flatMap((tenant) => [`${tenant}.indexed`, `${tenant}.unindexed`]);

/** Each table has a row in this slot, which a policy hides from the writers. */
export const HIDDEN_SLOT = 1000;

export const ROLE = 'writer';

export function dataSourceFor(url: string, applicationName: string, tenant = TENANTS[0], role?: string): DataSource {
  const options = `-c search_path=${tenant}${role ? ` -c role=${role}` : ''}`;
  const entities = [Indexed, Unindexed, Member];
  return new DataSource({ type: 'postgres', url, entities, poolSize: 4, applicationName, extra: { options } });
}

/** A trigger keeps every committed state of every row, since later writes overwrite the evidence. */
export async function createSchema(owner: DataSource, url: string): Promise<void> {
  const [{ name }] = await owner.query('SELECT quote_ident(current_database()) AS name');
  await owner.query(`
    CREATE ROLE ${ROLE};
    REVOKE TEMPORARY ON DATABASE ${name} FROM PUBLIC;
    CREATE TABLE public.history (token text, slot int, name text, low int, high int, stock int);
    CREATE FUNCTION public.remember() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
      INSERT INTO public.history VALUES (NEW.token, NEW.slot, NEW.name, NEW.low, NEW.high, NEW.stock);
      RETURN NULL;
    END $$`);
  for (const tenant of TENANTS) {
    await owner.query(`CREATE SCHEMA ${tenant}; GRANT USAGE ON SCHEMA ${tenant} TO ${ROLE}`);
    const builder = await dataSourceFor(url, 'builder', tenant).initialize();
    await builder.synchronize().finally(() => builder.destroy());
  }
  // The second tenant lacks this index, so one name stands for a table with it and a table without.
  await owner.query(`CREATE UNIQUE INDEX indexed_name ON ${TABLES[0]} (lower(name)) WHERE "deletedAt" IS NULL`);
  for (const table of TABLES) {
    await owner.query(`
      INSERT INTO ${table} (slot, name, low, high, stock, token) VALUES (${HIDDEN_SLOT}, 'hidden', 0, 0, 0, 'hidden');
      CREATE TRIGGER remember AFTER INSERT OR UPDATE ON ${table} FOR EACH ROW EXECUTE FUNCTION public.remember();
      GRANT SELECT, INSERT, DELETE, UPDATE (slot, name, low, high, stock, token, "deletedAt") ON ${table} TO ${ROLE};
      GRANT USAGE ON SEQUENCE ${table}_id_seq TO ${ROLE};
      ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
      CREATE POLICY visible ON ${table} USING (slot <> ${HIDDEN_SLOT})`);
  }
  await owner.query(memberSetup(TENANTS, ROLE));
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
