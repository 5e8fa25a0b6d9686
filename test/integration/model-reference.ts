import { isIPv4 } from 'node:net';

/** The example's tables and rules in plain code, with nothing from the library. Rows are written one at a time. */

export type Table = 'companies' | 'users' | 'projects' | 'tickets' | 'gateways';
export type Row = Record<string, any>;
export type Tables = Record<Table, Row[]>;

export class Refusal extends Error {}

export function demand(holds: unknown, rule: string): void {
  if (!holds) throw new Refusal(rule);
}

const isText = (value, max) =>
  typeof value === 'string' && /\S/.test(value) && !value.includes('\0') && [...value].length <= max;
const isHours = (value) => Number.isInteger(value) && value >= 0 && value < 2 ** 31;
const hasCompany = (db: Tables, row: Row) => db.companies.some(({ id }) => id === row.companyId);
const inCompany = (rows: Row[], id, { companyId }: Row) =>
  rows.find((row) => row.id === id && row.companyId === companyId);

interface Rules {
  defaults?: Row;
  immutable?: string[];
  always(row: Row, db: Tables): unknown;
  onCreate?(row: Row, db: Tables): unknown;
  onRemove?(row: Row, db: Tables): unknown;
  /** No two rows have the same one. */
  key?(row: Row): string | undefined;
}

const RULES: Record<Table, Rules> = {
  companies: {
    always: (row) => isText(row.name, 100),
    onRemove: ({ id }, db) =>
      !Object.values(db)
        .flat()
        .some((row) => row.companyId === id),
  },
  users: {
    immutable: ['companyId'],
    always: (row, db) => hasCompany(db, row) && isText(row.name, 100) && /^\w+@\w+\.\w+$/.test(row.email),
    onCreate: (row) => row.password?.length >= 8 && row.password === row.passwordConfirmation,
    onRemove: ({ id, companyId }, db) =>
      !db.projects.some((project) => project.ownerId === id) &&
      db.users.some((other) => other.id !== id && other.companyId === companyId),
    key: (row) => row.email.toLowerCase(),
  },
  projects: {
    defaults: { archived: false, deletedAt: null },
    immutable: ['companyId'],
    always: (row, db) => isText(row.name, 100) && row.archived !== null && inCompany(db.users, row.ownerId, row),
    onRemove: (row, db) => row.archived && !db.tickets.some((ticket) => ticket.projectId === row.id),
    key: (row) => (row.deletedAt ? undefined : `${row.ownerId} ${row.name}`),
  },
  tickets: {
    defaults: { assigneeId: null, parentId: null, status: 'open', estimatedHours: 0, remainingHours: 0 },
    immutable: ['companyId', 'projectId'],
    always: (row, db) =>
      isText(row.title, 200) &&
      ['open', 'closed'].includes(row.status) &&
      [row.estimatedHours, row.remainingHours].every(isHours) &&
      row.remainingHours <= row.estimatedHours &&
      (row.assigneeId === null || inCompany(db.users, row.assigneeId, row)),
    onCreate: (row, db) => inCompany(db.projects, row.projectId, row)?.deletedAt === null,
    onRemove: (row) => row.status === 'closed',
  },
  gateways: {
    always: (row, db) => hasCompany(db, row) && isIPv4(row.address ?? ''),
    key: (row) => row.address,
  },
};

export const TABLES = Object.keys(RULES) as Table[];

export class Reference {
  readonly tables: Tables;
  private lastId = 0;

  constructor(tables: Tables) {
    this.tables = Object.fromEntries(
      TABLES.map((table) => [table, tables[table].map((row) => ({ ...row }))]),
    ) as Tables;
  }

  find(table: Table, id: number): Row {
    return this.tables[table].find((row) => row.id === id);
  }

  /** The other row that has this one's unique key. */
  rival(table: Table, row: Row): Row | undefined {
    const { key } = RULES[table];
    return key?.(row) ? this.tables[table].find((other) => other !== row && key(other) === key(row)) : undefined;
  }

  /** A new row's id is negative until `adoptIds`. */
  create(table: Table, values: Row, { orIgnore = false } = {}): number {
    const { defaults, always, onCreate = () => true } = RULES[table];
    const given = { ...defaults, ...values, id: --this.lastId };
    demand(always(given, this.tables) && onCreate(given, this.tables), 'a rule of the new row');
    const { password, passwordConfirmation, ...row } = given as Row;
    if (this.rival(table, row)) demand(orIgnore, 'the unique key');
    else this.tables[table].push(row);
    return row.id;
  }

  update(table: Table, id: number, patch: Row): void {
    const { always, immutable = [] } = RULES[table];
    const row = this.find(table, id);
    for (const name of immutable) demand(!(name in patch) || patch[name] === row[name], `${name} is immutable`);
    demand(always(Object.assign(row, patch), this.tables), 'a rule of the changed row');
    demand(!this.rival(table, row), 'the unique key');
  }

  remove(table: Table, id: number): void {
    const { onRemove = () => true } = RULES[table];
    demand(onRemove(this.find(table, id), this.tables), 'the rule for removal');
    this.tables[table] = this.tables[table].filter((row) => row.id !== id);
    if (table !== 'users') return;
    for (const ticket of this.tables.tickets) if (ticket.assigneeId === id) ticket.assigneeId = null;
  }

  softRemoveProject(id: number): void {
    demand(this.find('projects', id).archived, 'the rule for removal');
    this.update('projects', id, { deletedAt: new Date(0) });
  }

  /** Only PostgreSQL knows the next ids, since a refused write can use some up. New rows take them in order. */
  adoptIds(before: Tables, stored: Tables): void {
    for (const table of TABLES) {
      const ids = stored[table].map(({ id }) => id).filter((id) => !before[table].some((row) => row.id === id));
      for (const row of this.tables[table].filter(({ id }) => id < 0)) {
        const id = ids.shift();
        for (const ticket of this.tables.tickets) if (ticket.projectId === row.id) ticket.projectId = id;
        row.id = id;
      }
    }
  }
}
