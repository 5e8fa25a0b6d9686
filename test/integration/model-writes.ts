import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Company, Gateway, Project, Ticket, User } from '../../example/entities';
import { demand } from './model-reference';
import type { Reference, Row, Table } from './model-reference';
import type { Values } from './model-values';

/** One write, as TypeORM performs it and as the reference does. */
export interface Write {
  /** For the report of a failure. */
  readonly input: unknown;
  perform(db: EntityManager): Promise<unknown>;
  /** Throws a `Refusal` if the write breaks a rule. */
  imitate(reference: Reference): void;
}

/** Gives nothing if the tables hold no row for it. */
type Kind = (values: Values) => Write | undefined;

const ENTITIES: Record<Table, any> = {
  companies: Company,
  users: User,
  projects: Project,
  tickets: Ticket,
  gateways: Gateway,
};

// TypeORM changes the objects that it is given, so each write gets copies.
const instance = (table: Table, row: Row) => Object.assign(new ENTITIES[table](), row);
const copies = (rows: Row[]) => rows.map((row) => ({ ...row }));
const load = (db: EntityManager, table: Table, ids: number[]) =>
  db.find<Row>(ENTITIES[table], { where: { id: In(ids) }, withDeleted: true });

const anyTable = (values: Values) =>
  values.oneOf<Table>(
    'tickets',
    'tickets',
    'tickets',
    'projects',
    'projects',
    'projects',
    'gateways',
    'gateways',
    'users',
    'companies',
  );

/** New rows, and patches that carry the id of a stored one. */
const mixed = (values: Values, table: Table, like: Row = {}, ids = values.ids(table)): Row[] =>
  values.some([
    ...ids.map((id) => ({ id, ...values.patch(table, id) })),
    ...values.several(() => values.row(table, { like })),
  ]);

/** TypeORM inserts before it updates. */
function imitateSave(reference: Reference, table: Table, rows: Row[]): void {
  for (const row of rows) if (!row.id) reference.create(table, row);
  for (const row of rows) if (row.id) reference.update(table, row.id, row);
}

const creating =
  (
    perform: (db: EntityManager, table: Table, rows: Row[]) => Promise<unknown>,
    { orIgnore = false, many = true } = {},
  ): Kind =>
  (values) => {
    const table = anyTable(values);
    const rows = many ? values.several(() => values.row(table)) : [values.row(table)];
    return {
      input: { table, rows },
      perform: (db) =>
        perform(
          db,
          table,
          rows.map((row) => instance(table, row)),
        ),
      imitate: (reference) => rows.forEach((row) => reference.create(table, row, { orIgnore })),
    };
  };

const patching =
  (
    perform: (db: EntityManager, table: Table, ids: number[], patch: Row) => Promise<unknown>,
    { many = false } = {},
  ): Kind =>
  (values) => {
    const table = anyTable(values);
    const ids = values.ids(table).slice(0, many ? undefined : 1);
    if (ids.length === 0) return undefined;
    const patch = values.patch(table, ids[0]);
    return {
      input: { table, ids, patch },
      perform: (db) => perform(db, table, ids, { ...patch }),
      imitate: (reference) => ids.forEach((id) => reference.update(table, id, patch)),
    };
  };

const savingMany =
  (chunked: boolean): Kind =>
  (values) => {
    const table = anyTable(values);
    const rows = mixed(values, table);
    const chunk = chunked ? values.oneOf(1, 2) : undefined;
    return {
      input: { table, rows, chunk },
      perform: (db) =>
        db.save(
          rows.map((row) => instance(table, row)),
          { chunk },
        ),
      imitate(reference) {
        for (const left = [...rows]; left.length > 0;)
          imitateSave(reference, table, left.splice(0, chunk ?? left.length));
      },
    };
  };

const stepping =
  (method: 'increment' | 'decrement', sign: number): Kind =>
  (values) => {
    const ids = values.ids('tickets');
    const [column, step] = [values.oneOf('remainingHours', 'estimatedHours'), values.oneOf(1, 1, 1, 2, 3, 2 ** 31 - 1)];
    return {
      input: { ids, column, step },
      perform: (db) => db[method](Ticket, { id: In(ids) }, column, step),
      imitate: (reference) =>
        ids.forEach((id) =>
          reference.update('tickets', id, { [column]: reference.find('tickets', id)[column] + sign * step }),
        ),
    };
  };

/** Each gives SQL for a column of a stored ticket, and the value that it will have. */
const EXPRESSIONS: [property: string, sql: (n: number | ':n') => string, value: (row: Row, n: number) => unknown][] = [
  ['remainingHours', (n) => `remaining_hours - ${n}`, (row, n) => row.remainingHours - n],
  ['remainingHours', (n) => `least(estimated_hours, ${n}) * 2`, (row, n) => Math.min(row.estimatedHours, n) * 2],
  ['estimatedHours', (n) => `remaining_hours + ${n} - 2`, (row, n) => row.remainingHours + n - 2],
  ['title', (n) => `repeat('t', ${n} - 1)`, (_row, n) => 't'.repeat(n - 1)],
];

const computing =
  (
    perform: (
      db: EntityManager,
      ids: number[],
      property: string,
      sql: (n: number | ':n') => string,
      n: number,
    ) => Promise<unknown>,
  ): Kind =>
  (values) => {
    const ids = values.ids('tickets');
    if (ids.length === 0) return undefined;
    const [[property, sql, value], n] = [values.oneOf(...EXPRESSIONS), values.oneOf(1, 2, 3)];
    return {
      input: { ids, property, sql: sql(n) },
      perform: (db) => perform(db, ids, property, sql, n),
      imitate: (reference) =>
        ids.forEach((id) => reference.update('tickets', id, { [property]: value(reference.find('tickets', id), n) })),
    };
  };

/** Gives a row whose small numbers and short words are SQL. Other values would fail in PostgreSQL, as bad SQL does. */
function withSql(row: Row): Row {
  const computed = Object.entries(row).flatMap(([name, value]) => {
    if (/Hours$/.test(name) && Number.isInteger(value) && value < 100) return [[name, () => `(${value}) * 1`]];
    const isWord =
      ['name', 'title', 'address'].includes(name) && typeof value === 'string' && /^[\w .]{0,15}$/.test(value);
    return isWord ? [[name, () => `concat('${value}')`]] : [];
  });
  return { ...row, ...Object.fromEntries(computed) };
}

const removing =
  (perform: (db: EntityManager, table: Table, ids: number[]) => Promise<unknown>): Kind =>
  (values) => {
    const table = anyTable(values);
    const ids = values.ids(table);
    return {
      input: { table, ids },
      perform: (db) => perform(db, table, ids),
      imitate: (reference) => ids.forEach((id) => reference.remove(table, id)),
    };
  };

/** Soft-deletes live projects, or brings deleted ones back. */
const toggling =
  (deletes: boolean, perform: (db: EntityManager, ids: number[]) => Promise<unknown>): Kind =>
  (values) => {
    const ids = values.some(values.tables.projects.filter((row) => !row.deletedAt === deletes)).map(({ id }) => id);
    if (ids.length === 0) return undefined;
    return {
      input: { ids },
      perform: (db) => perform(db, ids),
      imitate: (reference) =>
        ids.forEach((id) =>
          deletes ? reference.softRemoveProject(id) : reference.update('projects', id, { deletedAt: null }),
        ),
    };
  };

const CONFLICTS = {
  gateways: { conflictPaths: ['address'] },
  projects: { conflictPaths: ['ownerId', 'name'], indexPredicate: 'deleted_at IS NULL' },
  tickets: { conflictPaths: ['id'] },
};

const upserting =
  (prepare: (table: Table, rows: Row[]) => Row[]): Kind =>
  (values) => {
    const table = values.oneOf(...(Object.keys(CONFLICTS) as (keyof typeof CONFLICTS)[]));
    const rows = values.several(() => {
      const like = table === 'tickets' ? values.oneOf(...values.tables.tickets, undefined) : undefined;
      return { ...(like && { id: like.id }), ...values.row(table, { complete: true, like }) } as Row;
    });
    return {
      input: { table, rows },
      perform: (db) => db.upsert(ENTITIES[table], prepare(table, rows), CONFLICTS[table]),
      imitate(reference) {
        const written = new Set<number>();
        for (const row of rows) {
          const id = row.id ?? reference.rival(table, row)?.id;
          demand(!written.has(id), 'one statement writes a row once');
          if (id) reference.update(table, id, row);
          written.add(id ?? reference.create(table, row));
        }
      },
    };
  };

const cascading =
  (isStored: boolean): Kind =>
  (values) => {
    const stored = isStored ? values.oneOf(...values.tables.projects, values.tables.projects[0]) : undefined;
    if (isStored && !stored) return undefined;
    const project = stored ? { id: stored.id, ...values.patch('projects', stored.id) } : values.row('projects');
    // Whether a project that this very write deletes or restores takes a ticket is not defined.
    delete project.deletedAt;
    const own = values.tables.tickets.filter((row) => row.projectId === stored?.id).map(({ id }) => id);
    const tickets = mixed(values, 'tickets', { companyId: (stored ?? project).companyId }, own).map(
      ({ projectId, ...ticket }) => ticket,
    );
    return {
      input: { project, tickets },
      perform: (db) => db.save(Project, { ...project, tickets: copies(tickets) }),
      imitate(reference) {
        if (stored) reference.update('projects', stored.id, project);
        const projectId = stored?.id ?? reference.create('projects', project);
        imitateSave(
          reference,
          'tickets',
          tickets.map((ticket) => ({ ...ticket, projectId })),
        );
      },
    };
  };

const savePlain: Kind = (values) => {
  const table = anyTable(values);
  const row = values.row(table);
  return {
    input: { table, row },
    perform: (db) => db.getRepository(ENTITIES[table]).save({ ...row }),
    imitate(reference) {
      demand(table !== 'users', 'no listener hashes the password of a plain object');
      reference.create(table, row);
    },
  };
};

const onlyIds = (table: Table, ids: number[]) => ids.map((id) => instance(table, { id }));

export const KINDS: Record<string, Kind> = {
  'save of a new instance': creating((db, _table, [row]) => db.save(row), { many: false }),
  'save of a plain object': savePlain,
  'save of a loaded instance': patching(async (db, table, ids, patch) =>
    db.save(Object.assign((await load(db, table, ids))[0], patch)),
  ),
  'save of a partial object': patching((db, table, [id], patch) => db.save(ENTITIES[table], { id, ...patch })),
  'save of an array': savingMany(false),
  'save in chunks': savingMany(true),
  'cascade from a new row': cascading(false),
  'cascade from a stored row': cascading(true),
  insert: creating((db, table, rows) => db.insert(ENTITIES[table], rows)),
  orIgnore: creating(
    (db, table, rows) => db.createQueryBuilder().insert().into(ENTITIES[table]).values(rows).orIgnore().execute(),
    { orIgnore: true },
  ),
  upsert: upserting((_table, rows) => copies(rows)),
  update: patching((db, table, ids, patch) => db.update(ENTITIES[table], ids, patch), { many: true }),
  'update builder': patching(
    (db, table, ids, patch) =>
      db.createQueryBuilder().update(ENTITIES[table]).set(patch).where('id = ANY(:ids)', { ids }).execute(),
    { many: true },
  ),
  increment: stepping('increment', 1),
  decrement: stepping('decrement', -1),
  'insert of SQL values': creating((db, table, rows) =>
    db.insert(
      ENTITIES[table],
      rows.map((row) => instance(table, withSql(row))),
    ),
  ),
  // Only a ticket's upsert meets its row by a key that is not among those values.
  'upsert of SQL values': upserting((table, rows) => (table === 'tickets' ? rows.map(withSql) : copies(rows))),
  'update to an SQL value': computing((db, ids, property, sql, n) =>
    db
      .createQueryBuilder()
      .update(Ticket)
      .set({ [property]: () => sql(':n') })
      .setParameter('n', n)
      .whereInIds(ids)
      .execute(),
  ),
  'save of an SQL value': computing((db, ids, property, sql, n) =>
    db.save(
      Ticket,
      ids.map((id) => ({ id, [property]: () => sql(n) })),
    ),
  ),
  remove: removing((db, table, ids) => db.remove(onlyIds(table, ids))),
  delete: removing((db, table, ids) => db.delete(ENTITIES[table], { id: In(ids) })),
  softDelete: toggling(true, (db, ids) => db.softDelete(Project, ids)),
  softRemove: toggling(true, (db, ids) => db.softRemove(onlyIds('projects', ids))),
  restore: toggling(false, (db, ids) => db.restore(Project, ids)),
  recover: toggling(false, async (db, ids) => db.recover(await load(db, 'projects', ids))),
};
