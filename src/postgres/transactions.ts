import type { Connection, Level } from '../database/connection';

const SAVEPOINT = 'typeorm_constraints';

/** The bare write has no transaction, so this one goes past the ORM, its events and its default isolation level. */
export async function begin(connection: Connection): Promise<Level> {
  // It comes first, so that a subscriber which answers the statement with a `save` does not commit.
  connection.markTransaction(true);
  await connection.control('START TRANSACTION').catch((error: unknown) => {
    connection.markTransaction(false);
    throw error;
  });
  const end = (sql: string): Promise<unknown> =>
    connection.control(sql).finally(() => connection.markTransaction(false));
  return { commit: () => end('COMMIT'), rollback: () => end('ROLLBACK') };
}

export async function savepoint(connection: Connection): Promise<Level> {
  await connection.control(`SAVEPOINT ${SAVEPOINT}`);
  return {
    commit: () => connection.control(`RELEASE SAVEPOINT ${SAVEPOINT}`),
    rollback: () => connection.control(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}; RELEASE SAVEPOINT ${SAVEPOINT}`),
  };
}
