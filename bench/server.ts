import { type StartedPostgres, startPostgres } from 'typeorm-constraints/testing';

/** Never a server of someone else's, or one in a container: the load is heavy, and the soak kills a process. */
export function startOwnServer(): Promise<StartedPostgres> {
  const isLocal = process.env.TEST_POSTGRES === 'local' || process.env.POSTGRES_BIN;
  return startPostgres({ backend: isLocal ? 'local' : 'embedded' });
}
