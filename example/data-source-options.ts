import { join, relative } from 'node:path';
import type { DataSourceOptions } from 'typeorm';
import { entities } from './entities';

/** Every table's name starts with `tracker_`, so the tracker can share a database with other tables. */
export function trackerOptions(url: string | undefined): DataSourceOptions {
  return {
    type: 'postgres',
    url,
    entities,
    // Relative, so that a bracket in the name of a parent folder is not read as part of the pattern.
    migrations: [relative('.', join(__dirname, '..', 'migrations', '*.ts'))],
    migrationsTableName: 'tracker_migrations',
  };
}
