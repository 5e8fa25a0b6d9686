import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import type { Write } from './programs';
import { Item, POISON, Part, calls } from './schema';

/** Makes the arguments of one write afresh for each run, and keeps them to show what became of them. */
export class Arguments {
  readonly objects: object[] = [];
  readonly id: number;
  readonly ids: number[];

  /** @param patient each use of a builder ends before the next begins */
  constructor(
    private readonly write: Write,
    private readonly patient: boolean,
  ) {
    this.ids = write.ids;
    this.id = write.ids[0];
  }

  keep<T extends object>(object: T): T {
    this.objects.push(object);
    return object;
  }

  /** The values for the write's row at this position. A fault of the database is in the row at position 0. */
  values(at = 0): any {
    const { tag, fields, fault } = this.write;
    const all = {
      name: `${tag}.${at}`,
      code: `${tag}.${at}`,
      stock: 7,
      price: 3,
      tally: { to: 0, from: 0 },
      secret: tag,
      labelId: 2,
      computed: () => (calls.sqlValues++, `'computed'`),
    };
    const values = { ...Object.fromEntries(fields.map((field) => [field, all[field]])), note: tag };
    if (at === 0 && fault === 'database') return { ...values, note: tag + POISON };
    return at === 0 && fault === 'duplicate' ? { ...values, name: 'taken' } : values;
  }

  patch(): any {
    return this.keep(this.values());
  }

  /** For several rows, which cannot share a unique value. */
  sharedPatch(): any {
    const { name, code, ...shared } = this.values();
    return this.keep(shared);
  }

  entity(type: new () => object, values: object): any {
    return this.keep(this.write.instances ? Object.assign(new type(), values) : values);
  }

  fresh(at = 0, more: object = {}): any {
    return this.entity(Item, { name: `${this.write.tag}.${at}`, ...this.values(at), ...more });
  }

  /** The first row is valid, so a fault comes halfway. */
  freshRows(): any[] {
    return [this.fresh(1), this.fresh(0), this.fresh(2)];
  }

  /** A new row with the name of a stored one. */
  namesake(): any {
    return this.fresh(0, { name: `item ${this.id}` });
  }

  stored(more: object = {}): any {
    return this.entity(Item, { id: this.id, ...this.values(), ...more });
  }

  key(more: object = {}): any {
    return this.entity(Item, { id: this.id, ...more });
  }

  part(at: number, more: object = {}): any {
    const { tag } = this.write;
    return this.entity(Part, { name: `${tag}.part ${at}`, note: tag, tally: { to: 0, from: 0 }, ...more });
  }

  /** Uses a builder once for each id, without waiting in between. */
  async reuse(use: (id: number, at: number) => Promise<unknown>): Promise<unknown[]> {
    if (!this.patient) return Promise.all(this.ids.map(use));
    return [await use(this.ids[0], 0), await use(this.ids[1], 1)];
  }
}

type Kinds = Record<string, (db: EntityManager, a: Arguments) => Promise<unknown>>;

const insert = (db: EntityManager) => db.createQueryBuilder().insert().into(Item);
const update = (db: EntityManager) => db.createQueryBuilder().update(Item);
const remove = (db: EntityManager) => db.createQueryBuilder().delete().from(Item);
const withParts = (id: number) => ({ where: { id }, relations: { parts: true }, withDeleted: true });

/** These always store a new row, so a fault in its values always shows. */
export const CREATING: Kinds = {
  save: (db, a) => db.save(Item, a.fresh()),
  'save of an array': (db, a) => db.save(Item, a.keep(a.freshRows())),
  'save in chunks': (db, a) => db.save(Item, a.freshRows(), { chunk: 1 }),
  'save without reload': (db, a) => db.getRepository(Item).save(a.fresh(), { reload: false }),
  'save without listeners': (db, a) => db.save(Item, a.fresh(), { listeners: false }),
  'save with cascades': (db, a) => db.save(Item, a.fresh(0, { parts: [a.part(1), a.part(2)], labels: [{ id: 2 }] })),
  insert: (db, a) => db.insert(Item, a.fresh()),
  'insert of an array': (db, a) => db.insert(Item, a.keep(a.freshRows())),
  'insert with useTransaction': (db, a) => insert(db).values(a.fresh()).useTransaction(true).execute(),
};

/** These give the same outcome for one row in whichever order TypeORM loads it, since it does not load it. */
export const PATCHING: Kinds = {
  update: (db, a) => db.update(Item, a.id, a.patch()),
  'update of several rows': (db, a) => db.update(Item, a.keep({ id: In(a.ids) }), a.sharedPatch()),
  'update with returning': (db, a) => update(db).set(a.patch()).whereInIds(a.id).returning('id, stock').execute(),
  increment: (db, a) => db.increment(Item, { id: a.id }, 'stock', 2),
  decrement: (db, a) => db.decrement(Item, { id: In(a.ids) }, 'stock', 1),
};

const OTHERS: Kinds = {
  'save of a stored row': (db, a) => db.save(Item, a.stored()),
  'save that changes nothing': (db, a) => db.save(Item, a.key()),
  'save of a new and a stored row': (db, a) => db.save(Item, [a.fresh(1), a.stored()]),
  'save that drops a child': (db, a) =>
    db.save(Item, a.stored({ parts: [a.part(1, { id: a.id * 10 + 1 }), a.part(2)], labels: [{ id: 3 }] })),
  remove: (db, a) => db.remove(Item, a.key()),
  softRemove: (db, a) => db.softRemove(Item, a.key()),
  recover: (db, a) => db.recover(Item, a.key()),
  upsert: (db, a) => db.upsert(Item, a.namesake(), ['name']),
  'upsert of a new and a stored row': (db, a) => db.upsert(Item, [a.fresh(1), a.namesake()], ['name']),
  'upsert that skips equal rows': (db, a) =>
    db.upsert(Item, a.namesake(), { conflictPaths: ['name'], skipUpdateIfNoValuesChanged: true }),
  orUpdate: (db, a) => insert(db).values(a.namesake()).orUpdate(['note', 'tally'], ['name']).execute(),
  orIgnore: (db, a) =>
    insert(db)
      .values([a.fresh(1), a.namesake()])
      .orIgnore()
      .execute(),
  'update with useTransaction': (db, a) => update(db).set(a.patch()).whereInIds(a.id).useTransaction(true).execute(),
  'update with whereEntity': (db, a) => update(db).set(a.patch()).whereEntity(a.key()).execute(),
  delete: (db, a) => db.delete(Item, a.ids),
  'delete with useTransaction': (db, a) => remove(db).whereInIds(a.id).useTransaction(true).execute(),
  softDelete: (db, a) => db.softDelete(Item, a.id),
  restore: (db, a) => db.restore(Item, a.ids),
};

/** These call their write only after another query, so whoever starts one must wait for it. */
export const COMPOUND: Kinds = {
  async 'save of a loaded row'(db, a) {
    const item = await db.findOne(Item, { where: { id: a.id } });
    return item && db.save(a.keep(Object.assign(item, a.values())));
  },
  async 'softRemove with cascades'(db, a) {
    const item = await db.findOne(Item, { ...withParts(a.id), order: { parts: { name: 'ASC' } } });
    return item && db.softRemove(a.keep(item));
  },
  async 'remove with cascades'(db, a) {
    const item = await db.findOne(Item, { ...withParts(a.id), order: { parts: { name: 'ASC' } } });
    return item && db.remove(a.keep(item));
  },
  async 'a builder that runs twice'(db, a) {
    const builder = update(db).set(a.sharedPatch()).where('id = :id');
    return [await builder.setParameter('id', a.ids[0]).execute(), await builder.setParameter('id', a.ids[1]).execute()];
  },
};

/** These overlap two writes of their own. */
export const REUSING: Kinds = {
  'a delete builder that is reused at once'(db, a) {
    const builder = remove(db).where('id = :id');
    return a.reuse((id) => builder.setParameter('id', id).execute());
  },
  'an update builder that is reused at once'(db, a) {
    const builder = update(db).where('id = :id');
    return a.reuse((id) => builder.set(a.sharedPatch()).setParameter('id', id).execute());
  },
  'an insert builder that is reused at once'(db, a) {
    const builder = insert(db);
    return a.reuse((_id, at) => builder.values(a.fresh(at)).execute());
  },
};

export const SINGLE: Kinds = { ...CREATING, ...PATCHING, ...OTHERS };
export const KINDS: Kinds = { ...SINGLE, ...COMPOUND, ...REUSING };
