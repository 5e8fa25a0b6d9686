import type { EntityMetadata } from 'typeorm';
import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import { PendingKey } from '../../database/candidates';
import type { Origin } from '../../engine/graph-node';
import { extend, isObject } from '../../model/objects';
import { extendPath } from '../../model/path';
import type { Path } from '../../model/path';
import { remember } from '../../model/remember';
import type { Codec } from '../entities/codec';
import { familyOf, idKeyOf, isEntityLike, referenceOf, rootOf } from '../entities/fields';
import type { ColumnMetadata, RelationMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { NO_VALUES, isBareReference, restoredValues } from './draft';
import type { Draft } from './draft';

/** Turns the subjects that TypeORM builds for a `save` or a `remove` into drafts. */

interface Place {
  readonly origin: Origin;
  readonly path?: Path;
  /** This many relations lead to it from a saved object. */
  readonly depth?: number;
}

const isSavedRow = (value: unknown): value is SavedRow =>
  isObject(value) && value['@instanceof'] === Symbol.for('Subject');

const isWritten = (saved: SavedRow): boolean =>
  Boolean(
    saved.mustBeInserted ||
    saved.mustBeUpdated ||
    saved.mustBeRemoved ||
    saved.mustBeSoftRemoved ||
    saved.mustBeRecovered,
  );

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value == null ? [] : [value]);

/** Where entities share a table, a stored row is of the one that it was loaded as. */
export function metadataOfSaved({ metadata, databaseEntity: loaded }: SavedRow): EntityMetadata {
  return (loaded && familyOf(rootOf(metadata)).find(({ target }) => target === loaded.constructor)) ?? metadata;
}

/** The rows of one chunk. */
export class SaveGraph {
  private readonly codec: Codec;
  private readonly savedRows: readonly SavedRow[];
  private readonly places = new Map<SavedRow, Place>();
  private pendingKeys: Map<SavedRow, PendingKey> | undefined;
  private byEntity: Map<unknown, SavedRow> | undefined;

  /** @param originOf for each object that the caller passed, in order */
  constructor(codec: Codec, savedRows: readonly SavedRow[], originOf: (entity: object) => Origin | undefined) {
    this.codec = codec;
    this.savedRows = savedRows.filter(({ metadata }) => !metadata.isJunction);
    for (const saved of this.savedRows) {
      const origin = saved.entity && !saved.parentSubject ? originOf(saved.entity) : undefined;
      if (origin) this.places.set(saved, { origin });
    }
    if (this.places.size < this.savedRows.length) this.placeCascaded();
  }

  /** Of two subjects for one object, the first. */
  private savedRowOf(entity: unknown): SavedRow | undefined {
    this.byEntity ??= new Map(this.savedRows.toReversed().map((saved) => [saved.entity, saved]));
    return entity === undefined ? undefined : this.byEntity.get(entity);
  }

  /** Breadth first, so that each row gets its shortest path from a saved object. */
  private placeCascaded(): void {
    const keyOf = (metadata: EntityMetadata, row: unknown): string =>
      rootOf(metadata).tablePath + idKeyOf(metadata, row);
    const byId = new Map(
      this.savedRows.flatMap((saved) =>
        saved.entity ? [] : [[keyOf(saved.metadata, saved.identifier), saved] as const],
      ),
    );
    for (const [parent, { origin, path, depth = 0 }] of this.places) {
      for (const relation of parent.entity ? parent.metadata.relations : []) {
        const at = extendPath(path, relation.propertyPath.split('.'));
        const place = (row: unknown, own: Path | undefined): void => {
          const child =
            this.savedRowOf(row) ?? (byId.size > 0 ? byId.get(keyOf(relation.inverseEntityMetadata, row)) : undefined);
          if (child && !this.places.has(child)) this.places.set(child, { origin, path: own, depth: depth + 1 });
        };
        const value: unknown = relation.getEntityValue(parent.entity as object);
        listOf(value).forEach((row, key) => place(row, Array.isArray(value) ? { parent: at, key, element: true } : at));
        // A row that is taken out of a collection has no place in it any more.
        if (parent.databaseEntity && byId.size > 0) {
          for (const row of listOf(relation.getEntityValue(parent.databaseEntity))) place(row, at);
        }
      }
    }
  }

  /** The key that a relation will give one of its columns. */
  private referenceTo(column: ColumnMetadata, related: object): unknown {
    const parent = this.savedRowOf(related);
    const id = referenceOf(column, related);
    const isPending =
      parent?.mustBeInserted && (id == null || !this.codec.isInserted(column.referencedColumn as ColumnMetadata));
    return isPending ? remember((this.pendingKeys ??= new Map()), parent, () => new PendingKey()) : id;
  }

  private valuesOf(saved: SavedRow): Pick<Draft, 'values' | 'related'> {
    const creates = saved.mustBeInserted;
    const values = new Map<string, unknown>();
    let related: Map<string, object> | undefined;
    const set = (column: ColumnMetadata, value: unknown): void => {
      if (value === undefined || !(creates ? this.codec.isInserted(column) : column.isUpdate)) return;
      values.set(column.databaseName, typeof value === 'function' ? new SqlValue() : value);
    };
    for (const { column, value } of saved.changeMaps) if (column) set(column, value);
    for (const { relation, value } of saved.changeMaps) {
      if (!relation) continue;
      const target: unknown = isSavedRow(value) ? value.entity : value;
      if (isEntityLike(target)) (related ??= new Map()).set(relation.propertyPath, target);
      for (const column of relation.joinColumns) {
        if (isEntityLike(target)) set(column, this.referenceTo(column, target));
        else if (column.propertyName === relation.propertyName) set(column, target);
        // Beside an id column of its own, a bare id is lost: TypeORM writes that column's value, or else null.
        else if (!creates && !values.has(column.databaseName)) set(column, null);
      }
    }
    return { values, related };
  }

  private depthOf(saved: SavedRow): number {
    return this.places.get(saved)?.depth ?? 0;
  }

  private changeOfRelation(
    holder: SavedRow,
    relation: RelationMetadata,
    isUnwritten: boolean,
  ): 'members' | 'content' | undefined {
    const { entity, databaseEntity } = holder;
    const value: unknown = entity && relation.getEntityValue(entity);
    if (value === undefined) return undefined;
    const rows = listOf(value);
    if (!relation.isWithJoinColumn) {
      const keyOf = (row: unknown): string => idKeyOf(relation.inverseEntityMetadata, row);
      const stored = new Set(listOf(databaseEntity && relation.getEntityValue(databaseEntity)).map(keyOf));
      const given = new Set(rows.map(keyOf));
      if (given.size !== stored.size || [...given].some((key) => !stored.has(key))) return 'members';
    }
    const isCascaded = (row: unknown): boolean => {
      const saved = this.savedRowOf(row);
      // A child that points back at its parent does not change with it.
      return saved !== undefined && isWritten(saved) && !(isUnwritten && this.depthOf(saved) < this.depthOf(holder));
    };
    return rows.some(isCascaded) ? 'content' : undefined;
  }

  private relationsOf(saved: SavedRow, isUnwritten: boolean): Draft['relations'] {
    let relations: Map<string, 'members' | 'content'> | undefined;
    for (const relation of saved.metadata.relations) {
      const change = this.changeOfRelation(saved, relation, isUnwritten);
      if (change) (relations ??= new Map()).set(relation.propertyPath, change);
    }
    return relations;
  }

  private draftOf(saved: SavedRow): Draft | undefined {
    const { entity: given, databaseEntity: loaded } = saved;
    const metadata = metadataOfSaved(saved);
    const { origin, path } = this.places.get(saved) ?? { origin: { root: given } };
    const identifier = saved.mustBeInserted ? undefined : saved.identifier;
    const row = { metadata, given, loaded, identifier, origin, path };
    if (saved.mustBeRemoved || saved.mustBeSoftRemoved) {
      return extend(row, { operation: 'remove', extent: 'stored', values: NO_VALUES, soft: !saved.mustBeRemoved });
    }
    if (saved.mustBeRecovered) {
      return { ...row, operation: 'update', extent: 'keys', values: restoredValues(metadata) };
    }
    if (!saved.mustBeInserted && !saved.mustBeUpdated && !(saved.canBeUpdated && loaded)) return undefined;
    const { values, related } = this.valuesOf(saved);
    const relations = this.relationsOf(saved, !saved.mustBeInserted && values.size === 0);
    if (saved.mustBeInserted) {
      return { metadata, given, origin, path, operation: 'create', extent: 'row', values, related, relations };
    }
    const isReference = !given || isBareReference(row);
    return extend(row, { operation: 'update', extent: isReference ? 'patch' : 'row', values, related, relations });
  }

  /** Includes the stored rows that are saved without any change. */
  forEachDraft(visit: (draft: Draft, saved: SavedRow) => void): void {
    for (const saved of this.savedRows) {
      const draft = this.draftOf(saved);
      if (draft) visit(draft, saved);
    }
  }
}
