export type ResultRow = Record<string, unknown>;

/** Sends one statement, and gives its rows. */
export type Query = (text: string, parameters?: unknown[]) => Promise<ResultRow[]>;

/** A transaction or a savepoint that is open. */
export interface Level {
  commit(): Promise<unknown>;
  rollback(): Promise<unknown>;
}

/** A connection's role, its search path and the settings that policies read, in a form that only the dialect knows. */
export type ConnectionState = string & { readonly isConnectionState: true };

/** What a connection says of itself. */
export interface Located {
  /** The `variant` of the table that each path means. */
  readonly variants: readonly string[];
  readonly state: ConnectionState;
}

/** The connection that one call works on. */
export interface Connection {
  /** The application's logger hears of the statement. */
  readonly query: Query;
  /** Nobody hears of the statement. It is for values that may be bad. */
  readonly silentQuery: Query;
  /** It is silent too, unless the application may choose a tenant or a role when it hears of a statement. */
  readonly catalogQuery: Query;
  /** It also sees a transaction that raw SQL began. */
  readonly inTransaction: boolean;
  /** The driver's pool, from whose settings a dialect can make a spare connection. */
  readonly pool: unknown;
  /** Sends a statement that begins or ends a transaction or a savepoint. */
  control(text: string): Promise<unknown>;
  /** Tells the ORM of a transaction that it did not begin, so that a rule's own writes join it. */
  markTransaction(isActive: boolean): void;
  /** Has the ORM begin a transaction, or a savepoint inside one. It gives `undefined` where the driver has neither. */
  beginNatively(): Promise<Level | undefined>;
}

/** A statement that begins or ends a transaction, or a savepoint if it names one. */
export interface Control {
  readonly verb: 'begin' | 'commit' | 'rollback';
  readonly savepoint?: string;
}

/** What a dialect knows of the driver's own connection objects. */
export interface Clients {
  /** Starts to follow a client's transaction. */
  watch(client: unknown): void;
  /** Hears of a statement that began or ended the client's transaction. */
  note(client: unknown, isOpen: boolean): void;
  statusOf(client: unknown): 'idle' | 'open' | 'aborted';
  queryOn(client: unknown): Query;
}
