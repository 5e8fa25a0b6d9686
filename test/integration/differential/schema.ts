import type { Client } from 'pg';
import {
  BeforeInsert,
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';

/** How often the application's own code has run. */
export const calls = { constructors: 0, sqlValues: 0 };

/** The items 1 to this number are stored at the start, each with two parts. Every fourth is soft-deleted. */
export const STORED_ITEMS = 12;
export const FIRST_GENERATED_ID = 1000;
/** A trigger refuses a row whose note ends in this, with an error that validation does not map. */
export const POISON = ' poison';

const inCents = { to: (price) => price && price * 100, from: (cents) => cents && cents / 100 };
// These edit their argument, so that each call on a live object leaves a mark.
const tallied = {
  to: (tally) => tally && Object.assign(tally, { to: tally.to + 1 }),
  from: (tally) => tally && Object.assign(tally, { from: tally.from + 1 }),
};

@Entity()
export class Label {
  @PrimaryColumn('int') id: number;
}

@Entity()
export class Item {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { unique: true, nullable: true }) name: string;
  @Column('text', { nullable: true }) code: string;
  /** Names the write that last gave the row values. */
  @Column('text', { nullable: true }) note: string;
  @Column('text', { nullable: true }) slug: string;
  @Column('text', { nullable: true }) computed: string;
  @Column('int', { default: 5 }) stock: number;
  @Column('int', { nullable: true, transformer: inCents }) price: number;
  @Column('jsonb', { nullable: true, transformer: tallied }) tally: { to: number; from: number };
  @Column('text', { nullable: true, select: false }) secret: string;
  /** Has no foreign key. */
  @Column('int', { nullable: true }) labelId: number;
  @VersionColumn({ default: 1 }) version: number;
  @UpdateDateColumn() updatedAt: Date;
  @DeleteDateColumn() deletedAt: Date;
  @OneToMany(() => Part, (part) => part.item, { cascade: true }) parts: Part[];
  @ManyToMany(() => Label) @JoinTable({ name: 'link' }) labels: Label[];

  constructor() {
    calls.constructors++;
  }

  @BeforeInsert() fillSlug() {
    this.slug = `${this.slug ?? ''}/${this.name}`;
  }
}

@Entity()
export class Part {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { nullable: true }) name: string;
  @Column('text', { nullable: true }) note: string;
  @Column('jsonb', { nullable: true, transformer: tallied }) tally: { to: number; from: number };
  @DeleteDateColumn() deletedAt: Date;
  @ManyToOne(() => Item, (item) => item.parts, { onDelete: 'CASCADE', orphanedRowAction: 'delete' }) item: object;

  constructor() {
    calls.constructors++;
  }
}

/** What listeners write. */
@Entity()
export class Entry {
  @PrimaryGeneratedColumn('uuid') id: string;
  @Column('text') event: string;
  @Column('text', { nullable: true }) note: string;
}

export const ENTITIES = [Label, Item, Part, Entry];

export const TRIGGERS = `
  CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'poisoned'; END $$;
  CREATE TRIGGER refuse AFTER INSERT OR UPDATE ON item
    FOR EACH ROW WHEN (NEW.note LIKE '%${POISON}') EXECUTE FUNCTION refuse()`;

// TypeORM loads some rows with no ORDER BY, so each run needs them in the same places on disk.
export const RESET = `
  TRUNCATE item, part, label, link, entry;
  INSERT INTO label SELECT generate_series(1, 3);
  INSERT INTO item (id, name, code, price, tally, secret, "labelId", "deletedAt")
    SELECT n, 'item ' || n, 'code ' || n, 100, '{"to": 0, "from": 0}', 'secret', 1, CASE WHEN n % 4 = 0 THEN now() END
    FROM generate_series(1, ${STORED_ITEMS}) n;
  INSERT INTO part (id, name, tally, "itemId")
    SELECT id * 10 + n, 'part ' || id * 10 + n, '{"to": 0, "from": 0}', id FROM item, generate_series(1, 2) n;
  INSERT INTO link SELECT id, 1 FROM item;
  INSERT INTO item (id, name) VALUES (0, 'taken');
  SELECT setval('item_id_seq', ${FIRST_GENERATED_ID}, false), setval('part_id_seq', ${FIRST_GENERATED_ID * 2}, false)`;

export type Tables = Record<'item' | 'part' | 'link' | 'entry', Record<string, any>[]>;

export async function readTables(observer: Client): Promise<Tables> {
  const read = async (sql: string) => (await observer.query(sql)).rows;
  return {
    item: await read('SELECT * FROM item'),
    part: await read('SELECT * FROM part'),
    link: await read('SELECT * FROM link'),
    entry: await read('SELECT event, note FROM entry'),
  };
}
