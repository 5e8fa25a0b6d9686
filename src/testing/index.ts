export { checkConstraint } from './check-constraint';
export type { CheckConstraintOptions } from './check-constraint';
export { matchers } from './matchers';
export type { ExpectedViolation, ViolationMatchers } from './matchers';
export { startPostgres } from './start-postgres';
export type { PostgresBackend, StartedPostgres, StartPostgresOptions } from './start-postgres';
