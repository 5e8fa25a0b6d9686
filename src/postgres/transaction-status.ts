/** What PostgreSQL last said of a connection's transaction, which also tells of one that raw SQL began. */

export interface StatusSource {
  /** From pg 8.22. */
  getTransactionStatus?(): string | null;
  /** pg-native has none. */
  readonly connection?: { on(event: 'readyForQuery', listener: (message: { status: string }) => void): unknown };
}

const statuses = new WeakMap<StatusSource, string>();

/** An older pg drops the status, so it must be heard from the start. */
export function watchStatus(client: StatusSource): void {
  if (client.getTransactionStatus || statuses.has(client)) return;
  statuses.set(client, 'I');
  client.connection?.on('readyForQuery', ({ status }) => statuses.set(client, status));
}

/** Stands in for the event where there is none, after a statement that began or ended the transaction. */
export function noteStatus(client: StatusSource | undefined, isOpen: boolean): void {
  if (client && !client.connection && statuses.has(client)) statuses.set(client, isOpen ? 'T' : 'I');
}

export function statusOf(client: StatusSource | undefined): 'idle' | 'open' | 'aborted' {
  const status = client && (client.getTransactionStatus?.() ?? statuses.get(client));
  return status === 'T' ? 'open' : status === 'E' ? 'aborted' : 'idle';
}
