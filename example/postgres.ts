import { startPostgres } from 'typeorm-constraints/testing';

export interface Postgres {
  readonly url: string;
  /** Safe to print, which the URL is not. */
  readonly description: string;
  stop(): Promise<void>;
}

/** The database that `DATABASE_URL` names, which `stop()` leaves as it is, or else a throwaway embedded server. */
export async function providePostgres(): Promise<Postgres> {
  const url = process.env.DATABASE_URL;
  if (url) return { url, description: 'the database of DATABASE_URL', stop: async () => undefined };
  const embedded = await startPostgres({ backend: 'embedded' });
  return { url: embedded.url, description: 'embedded, and removed at the end', stop: () => embedded.stop() };
}
