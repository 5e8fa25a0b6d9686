import { DataSource } from 'typeorm';
import { ConstraintViolationError, installValidation } from 'typeorm-constraints';
import type { InstallOptions, Validation } from 'typeorm-constraints';
import { useDatabase } from './database';

export interface Harness {
  readonly url: string;
  dataSource: DataSource;
  validation: Validation;
  /** What TypeORM has sent since the test began. */
  queries: string[];
  /** Replaces the schema with that of these entities, on a new data source with validation. */
  open(entities: unknown[], options?: InstallOptions, dataSourceOptions?: object): Promise<DataSource>;
  /** The queries that the work sends, without transaction control. */
  sentBy(work: () => Promise<unknown>): Promise<string[]>;
  /** One column of a query's rows. */
  column(sql: string): Promise<unknown[]>;
}

/** A database for the file. Each test opens its own data source, which is closed after it. */
export function useHarness(): Harness {
  const database = useDatabase();
  const close = async () => {
    if (harness.dataSource?.isInitialized) await harness.dataSource.destroy();
  };
  const harness = {
    get url() {
      return database.url;
    },
    queries: [],
    async open(entities, options = {}, dataSourceOptions = {}) {
      await close();
      const ignore = () => undefined;
      const logger = {
        logQuery: (sql) => harness.queries.push(sql),
        logQueryError: ignore,
        logQuerySlow: ignore,
        logSchemaBuild: ignore,
        logMigration: ignore,
        log: ignore,
      };
      const settings = { type: 'postgres', url: database.url, entities, dropSchema: true, synchronize: true, logger };
      harness.dataSource = new DataSource({ ...settings, ...dataSourceOptions } as never);
      harness.validation = installValidation(harness.dataSource, options);
      await harness.dataSource.initialize();
      harness.queries = [];
      return harness.dataSource;
    },
    async sentBy(work) {
      harness.queries = [];
      await work();
      return harness.queries.filter((sql) => !/^(START TRANSACTION|COMMIT|ROLLBACK)$/.test(sql));
    },
    async column(sql) {
      return (await harness.dataSource.query(sql)).map((row) => Object.values(row)[0]);
    },
  } as unknown as Harness;
  afterEach(close);
  return harness;
}

/** The error that a write must be refused with. */
export async function refusal(write: Promise<unknown>): Promise<ConstraintViolationError> {
  const error = await write.then(
    () => new Error('The write was accepted.'),
    (thrown) => thrown,
  );
  if (error instanceof ConstraintViolationError) return error;
  throw error;
}

/** The violations of a refused write, as `'email IsUnique'`, or `'[2] email IsUnique'` for a row of an array. */
export async function refused(write: Promise<unknown>): Promise<string[]> {
  return (await refusal(write)).violations.map(({ index, path, code }) =>
    [index === undefined ? '' : `[${index}]`, path, code].filter(Boolean).join(' '),
  );
}
