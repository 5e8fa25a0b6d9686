import { idKey, keyOfColumns } from '../../database/key';
import type { Phase } from '../../model/group';
import { storedDraft } from '../drafts/draft';
import { isCascade, namedInputs } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { fieldOf, isEntityLike, namesOf, readColumn } from '../entities/fields';
import type { ColumnMetadata, RelationMetadata } from '../entities/fields';
import { Change } from '../rows/change';
import { loadCollections } from '../rows/collections';
import { byTexts, readById, readByKey } from '../rows/read-stored';
import type { Sought } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import type { Installation } from '../session/installation';
import type { Session } from '../session/session';
import { asOneWrite } from './moves/validate-moves';
import { batchOf, planWrite } from './plan';
import { recheckOf } from './recheck';
import { noteOwners } from './send';
import { RowValidation } from './validate-rows';
import type { Write } from './write';

/**
 * A relation builder writes through the other builders, which validate the rows that hold the key. This validates the
 * rows on the other side: those whose collection gains or loses a member.
 */

/** One call of `set`, `add`, `remove` or `addAndRemove`. */
export interface RelationChange {
  readonly relation: RelationMetadata;
  /** The rows whose relation it is, and the related ones, as objects or ids. */
  readonly of: readonly unknown[];
  readonly related: readonly unknown[];
  /** It makes several statements, which must be taken back together. */
  readonly isCompound: boolean;
}

/** A collection, and the rows that have it. */
interface Side {
  readonly relation: RelationMetadata;
  readonly owners: readonly unknown[];
  /** The rows that hold the key, where the collection has no junction table. */
  readonly members: readonly unknown[];
}

function sidesOf({ relation, of, related }: RelationChange): Side[] {
  const { inverseRelation: inverse } = relation;
  const sides = [
    { relation, owners: of, members: related },
    ...(inverse ? [{ relation: inverse, owners: related, members: of }] : []),
  ];
  return sides.filter((side) => !side.relation.isWithJoinColumn);
}

function rulesOn(session: Session, { relation }: Side, phase: Phase): PlacedRule[] {
  return session.installation
    .familyRulesOf(relation.entityMetadata)
    .flatMap((rules) => session.rulesFor(rules, phase))
    .filter(
      (placed) =>
        !isCascade(placed) &&
        (phase === 'commit' || namedInputs(placed).some(({ path }) => path === relation.propertyPath)),
    );
}

/** @param columns those that the objects or ids give */
function soughtBy({ codec }: Installation, columns: readonly ColumnMetadata[], rows: readonly unknown[]): Sought[] {
  return rows.flatMap((row) => {
    const values = columns.map((column) => (isEntityLike(row) ? readColumn(column, row) : row));
    if (values.some((value) => value == null)) return [];
    return {
      cells: columns.map((column, at) => codec.text(column, values[at])),
      parameters: () => columns.map((column, at) => codec.parameter(column, values[at])),
    };
  });
}

/** Locks the rows whose collection will change, so that two such changes see each other. A member also leaves its present owner. */
async function lockOwners(write: Write, { relation, owners, members }: Side): Promise<StoredRow[]> {
  const {
    entityMetadata: metadata,
    inverseEntityMetadata: other,
    inverseRelation,
    junctionEntityMetadata: junction,
  } = relation;
  await write.readTables([metadata, other]);
  const links =
    (junction ? (relation.isOwning ? junction.ownerColumns : junction.inverseColumns) : inverseRelation?.joinColumns) ??
    [];
  const columns = links.map((column) => column.referencedColumn as ColumnMetadata);
  const sought = soughtBy(write.installation, columns, owners);
  for (const member of junction
    ? []
    : await readById(write, other, soughtBy(write.installation, other.primaryColumns, members), 'weak')) {
    const id = links.map(({ databaseName }) => member?.text(databaseName));
    if (id.every((text) => typeof text === 'string')) sought.push(byTexts(id));
  }
  const rows = await readByKey(
    write,
    metadata,
    keyOfColumns(write.tableOf(metadata), namesOf(columns)),
    sought,
    'weak',
  );
  return [...new Map(rows.flatMap((row) => (row ? [[idKey(row.id), row] as const] : []))).values()];
}

async function validateOwners(
  write: Write,
  validation: RowValidation,
  side: Side,
  rows: readonly StoredRow[],
): Promise<void> {
  const { entityMetadata: metadata, propertyPath } = side.relation;
  const relations = new Map([[propertyPath, 'members' as const]]);
  const draft = { ...storedDraft(metadata, 'update'), extent: 'patch', relations } as const;
  const rules = rulesOn(write, side, 'update');
  const changes = rows.map((row) => {
    const before = new Change(write, draft, row);
    return recheckOf(write, { draft, rules, before, written: before }, row);
  });
  const field = fieldOf(metadata, '', propertyPath);
  // Other collections are loaded as rules need them, but a lazy one only here.
  if (side.relation.isLazy && rules.length > 0)
    for (const change of changes) await loadCollections(write, [change], [field]);
  const plan = planWrite(write, { kind: 'insert', entities: [metadata] }, []);
  await validation.validate(batchOf({ write, plan, changes }));
  await noteOwners({ write, plan, changes: rows.map((row) => new Change(write, draft, row)) });
}

/** Tells whether the change needs more than the validation of its own statements. */
export function concernsCollections(session: Session, change: RelationChange): boolean {
  const { relation, isCompound } = change;
  const hasRules = [relation.entityMetadata, relation.inverseEntityMetadata].some((each) =>
    session.installation.declaresRules(each),
  );
  return (isCompound && hasRules) || watchedSidesOf(session, change).length > 0;
}

const watchedSidesOf = (session: Session, change: RelationChange): Side[] =>
  sidesOf(change).filter(
    (side) => rulesOn(session, side, 'update').length + rulesOn(session, side, 'commit').length > 0,
  );

/** @param execute runs TypeORM's own method */
export function runRelation(write: Write, change: RelationChange, execute: () => Promise<void>): Promise<void> {
  const sides = watchedSidesOf(write, change).sort((a, b) =>
    a.relation.entityMetadata.tablePath.localeCompare(b.relation.entityMetadata.tablePath),
  );
  const metadata = change.relation.entityMetadata;
  return write.transact(() =>
    write.undoably(async () => {
      const owners = [];
      for (const side of sides) owners.push((await write.unlessReported(metadata, lockOwners(write, side))) ?? []);
      await (change.isCompound ? asOneWrite(write, execute) : execute());
      const validation = new RowValidation(write);
      for (const [at, side] of sides.entries())
        await write.unlessReported(metadata, validateOwners(write, validation, side, owners[at]));
      await validation.conclude();
    }),
  );
}
