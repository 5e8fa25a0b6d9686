import type { EntityMetadata } from 'typeorm';
import type { Subject } from 'typeorm/persistence/Subject';
import type { Origin } from '../../engine/graph-node';
import { isObject } from '../../model/objects';
import { extendPath } from '../../model/path';
import type { Path } from '../../model/path';
import { remember } from '../../model/remember';
import { PendingKey } from '../../postgres/candidates';
import { familyOf, idKeyOf, isEntityLike, referenceOf, rootOf } from '../entities/fields';
import type { ColumnMetadata, RelationMetadata } from '../entities/fields';
import { NO_VALUES, SqlValue, isBareReference, restoredValues } from '../rows/draft';
import type { Draft } from '../rows/draft';
import { isInserted } from './value-sets';

/** Turns the subjects that TypeORM builds for a `save` or a `remove` into drafts. */

interface Place {
  readonly origin: Origin;
  readonly path?: Path;
}

const isSubject = (value: unknown): value is Subject =>
  isObject(value) && value['@instanceof'] === Symbol.for('Subject');

const isWritten = (subject: Subject): boolean =>
  Boolean(
    subject.mustBeInserted ||
    subject.mustBeUpdated ||
    subject.mustBeRemoved ||
    subject.mustBeSoftRemoved ||
    subject.mustBeRecovered,
  );

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value == null ? [] : [value]);

/** The subjects of one chunk. */
export class SubjectGraph {
  private readonly subjects: readonly Subject[];
  private readonly places = new Map<Subject, Place>();
  private pendingKeys: Map<Subject, PendingKey> | undefined;
  private byEntity: Map<unknown, Subject> | undefined;

  /** @param originOf for each object that the caller passed, in order */
  constructor(subjects: readonly Subject[], originOf: (entity: object) => Origin | undefined) {
    this.subjects = subjects.filter(({ metadata }) => !metadata.isJunction);
    for (const subject of this.subjects) {
      const origin = subject.entity && !subject.parentSubject ? originOf(subject.entity) : undefined;
      if (origin) this.places.set(subject, { origin });
    }
    if (this.places.size < this.subjects.length) this.placeCascaded();
  }

  /** Of two subjects for one object, the first. */
  private subjectOf(entity: unknown): Subject | undefined {
    this.byEntity ??= new Map(this.subjects.toReversed().map((subject) => [subject.entity, subject]));
    return entity === undefined ? undefined : this.byEntity.get(entity);
  }

  /** Breadth first, so that each row gets its shortest path from a saved object. */
  private placeCascaded(): void {
    const keyOf = (metadata: EntityMetadata, row: unknown): string =>
      rootOf(metadata).tablePath + idKeyOf(metadata, row);
    const byId = new Map(
      this.subjects.flatMap((subject) =>
        subject.entity ? [] : [[keyOf(subject.metadata, subject.identifier), subject] as const],
      ),
    );
    for (const [parent, { origin, path }] of this.places) {
      for (const relation of parent.entity ? parent.metadata.relations : []) {
        const at = extendPath(path, relation.propertyPath.split('.'));
        const place = (row: unknown, own: Path | undefined): void => {
          const child =
            this.subjectOf(row) ?? (byId.size > 0 ? byId.get(keyOf(relation.inverseEntityMetadata, row)) : undefined);
          if (child && !this.places.has(child)) this.places.set(child, { origin, path: own });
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
    const parent = this.subjectOf(related);
    const id = referenceOf(column, related);
    const isPending = parent?.mustBeInserted && (id == null || !isInserted(column.referencedColumn as ColumnMetadata));
    return isPending ? remember((this.pendingKeys ??= new Map()), parent, () => new PendingKey()) : id;
  }

  private valuesOf(subject: Subject): Pick<Draft, 'values' | 'related'> {
    const creates = subject.mustBeInserted;
    const values = new Map<string, unknown>();
    let related: Map<string, object> | undefined;
    const set = (column: ColumnMetadata, value: unknown): void => {
      if (value === undefined || !(creates ? isInserted(column) : column.isUpdate)) return;
      values.set(column.databaseName, typeof value === 'function' ? new SqlValue() : value);
    };
    for (const { column, value } of subject.changeMaps) if (column) set(column, value);
    for (const { relation, value } of subject.changeMaps) {
      if (!relation) continue;
      const target: unknown = isSubject(value) ? value.entity : value;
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

  private changeOfRelation(
    { entity, databaseEntity }: Subject,
    relation: RelationMetadata,
  ): 'members' | 'content' | undefined {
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
      const subject = this.subjectOf(row);
      return subject !== undefined && isWritten(subject);
    };
    return rows.some(isCascaded) ? 'content' : undefined;
  }

  private relationsOf(subject: Subject): Draft['relations'] {
    let relations: Map<string, 'members' | 'content'> | undefined;
    for (const relation of subject.metadata.relations) {
      const change = this.changeOfRelation(subject, relation);
      if (change) (relations ??= new Map()).set(relation.propertyPath, change);
    }
    return relations;
  }

  private draftOf(subject: Subject): Draft | undefined {
    const { entity: given, databaseEntity: loaded } = subject;
    const metadata =
      (loaded && familyOf(rootOf(subject.metadata)).find(({ target }) => target === loaded.constructor)) ??
      subject.metadata;
    const { origin, path } = this.places.get(subject) ?? { origin: { root: given } };
    const identifier = subject.mustBeInserted ? undefined : subject.identifier;
    const row = { metadata, given, loaded, identifier, origin, path };
    if (subject.mustBeRemoved || subject.mustBeSoftRemoved) {
      return { ...row, operation: 'remove', extent: 'stored', values: NO_VALUES, soft: !subject.mustBeRemoved };
    }
    if (subject.mustBeRecovered) {
      return { ...row, operation: 'update', extent: 'keys', values: restoredValues(metadata) };
    }
    if (!subject.mustBeInserted && !subject.mustBeUpdated && !(subject.canBeUpdated && loaded)) return undefined;
    const { values, related } = this.valuesOf(subject);
    const relations = this.relationsOf(subject);
    if (subject.mustBeInserted) {
      return { metadata, given, origin, path, operation: 'create', extent: 'row', values, related, relations };
    }
    const isReference = !given || isBareReference(row);
    return { ...row, operation: 'update', extent: isReference ? 'patch' : 'row', values, related, relations };
  }

  /** Includes the stored rows that are saved without any change. */
  forEachDraft(visit: (draft: Draft, subject: Subject) => void): void {
    for (const subject of this.subjects) {
      const draft = this.draftOf(subject);
      if (draft) visit(draft, subject);
    }
  }
}
