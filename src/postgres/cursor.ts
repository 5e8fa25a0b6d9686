import type { Query, ResultRow } from '../database/connection';
import { temporaryName } from './sql';

/** Gives the rows of a query page by page. It needs a transaction. */
export async function* pagesOf(
  query: Query,
  sql: string,
  parameters: unknown[],
  size: number,
): AsyncGenerator<ResultRow[]> {
  const cursor = temporaryName();
  await query(`DECLARE ${cursor} NO SCROLL CURSOR FOR ${sql}`, parameters);
  try {
    for (;;) {
      const page = await query(`FETCH ${size} FROM ${cursor}`);
      if (page.length > 0) yield page;
      if (page.length < size) return;
    }
  } finally {
    await query(`CLOSE ${cursor}`).catch(() => undefined);
  }
}
