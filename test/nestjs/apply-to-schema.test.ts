import { TypeOrmModule } from '@nestjs/typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Exists, IsUnique, Min } from 'typeorm-constraints';
import { ValidationModule } from 'typeorm-constraints/nestjs';
import { useDatabase } from '../support/database';
import { useNest } from './support';

const database = useDatabase();
const nest = useNest();

@Entity('item')
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('text') @IsUnique() code;
  @Column('int') @Min(0) stock;
  @Column('int', { nullable: true }) @Exists(() => Item) parentId;
}

/** Starts the application, and gives the statements that changed the schema. */
async function start() {
  const changes: string[] = [];
  const ignore = () => undefined;
  const logger = {
    logQuery: (sql: string) => /^(ALTER|DROP|CREATE (UNIQUE|TABLE))/.test(sql) && changes.push(sql),
    logQueryError: ignore,
    logQuerySlow: ignore,
    logSchemaBuild: ignore,
    logMigration: ignore,
    log: ignore,
  };
  const settings = { url: database.url, entities: [Item], synchronize: true, logger, toRetry: () => false };
  await nest.start({
    imports: [
      TypeOrmModule.forRoot({ type: 'postgres', ...settings }),
      ValidationModule.forRoot({ applyToSchema: true }),
    ],
  });
  return changes;
}

test('with synchronize, the first start applies the rules, and the next one changes nothing', async () => {
  expect(await start()).toHaveLength(4);
  expect(await start()).toEqual([]);
  const insert = nest.app.get(DataSource).query(`INSERT INTO item (code, stock) VALUES ('a', -1)`);
  await expect(insert).rejects.toMatchObject({ code: '23514' });
});
