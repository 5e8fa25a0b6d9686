export { startPostgres } from './start-postgres';
export type { PostgresBackend, StartedPostgres, StartPostgresOptions } from './start-postgres';
