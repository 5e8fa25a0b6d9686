import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Exists, IsUnique } from 'typeorm-constraints';
import { useHarness } from '../support/data-source';
import { hasPostgres } from '../support/server-version';

const db = useHarness();

@Entity('page')
class Page {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { length: 50, nullable: true }) @IsUnique() plain;
  @Column('varchar', { nullable: true }) @IsUnique({ ignoreCase: true }) folded;
  @Column('text', { nullable: true }) @IsUnique({ scope: ['site'], nulls: 'equal', where: { kind: 'menu' } }) scoped;
  @Column('text', { nullable: true }) @IsUnique({ where: { status: 'live', archived: null } }) partial;
  @Column('int', { nullable: true }) @Exists(() => Page, { where: { status: 'live' } }) parentId;
  @Column('int', { nullable: true }) site;
  @Column('enum', { enum: ['live', 'draft'], default: 'live' }) status;
  @Column('varchar', { length: 10, default: 'menu' }) kind;
  @Column('date', { nullable: true }) archived;
}

const scansOf = (plan) => [
  ...(plan['Relation Name'] || plan['Index Name'] ? [plan['Index Name'] ?? plan['Node Type']] : []),
  ...(plan.Plans ?? []).flatMap(scansOf),
];

(hasPostgres(15) ? test : test.skip)(
  'each lookup uses its index, for one row and for a thousand, new or stored',
  async () => {
    const dataSource = await db.open([Page]);
    await dataSource.query(`
    INSERT INTO page (plain, folded, scoped, partial, site) SELECT n, n, n, n, n % 7 FROM generate_series(1, 20000) n;
    CREATE UNIQUE INDEX by_plain ON page (plain);
    CREATE UNIQUE INDEX by_folded ON page (lower(folded));
    CREATE UNIQUE INDEX by_scoped ON page (site, scoped) NULLS NOT DISTINCT WHERE kind = 'menu';
    CREATE UNIQUE INDEX by_partial ON page (partial) WHERE status = 'live' AND archived IS NULL;
    ANALYZE page`);
    const [primary] = await db.column(
      `SELECT conname FROM pg_constraint WHERE conrelid = 'page'::regclass AND contype = 'p'`,
    );
    let lookup;
    dataSource.logger.logQuery = (query, parameters) =>
      void (/^SELECT.*EXISTS/.test(query) && (lookup = { query, parameters }));

    let serial = 0;
    const row = (id?) => {
      const text = `new ${serial++}`;
      return {
        id,
        plain: text,
        folded: text,
        scoped: text,
        partial: text,
        site: serial % 2 ? 1 : null,
        parentId: 1 + serial,
      };
    };
    const many = (length, stored) => Array.from({ length }, (_, at) => row(stored ? at + 1 : undefined));
    for (const rows of [many(1, false), many(1, true), many(1000, false), many(200, true)]) {
      await dataSource.manager.save(Page, rows);
      const [{ 'QUERY PLAN': plans }] = await dataSource.query(
        `EXPLAIN (FORMAT JSON) ${lookup.query}`,
        lookup.parameters,
      );
      const scans = new Set(scansOf(plans[0].Plan));
      scans.delete('Bitmap Heap Scan');
      expect(scans).toEqual(new Set(['by_plain', 'by_folded', 'by_scoped', 'by_partial', primary]));
    }
  },
);
