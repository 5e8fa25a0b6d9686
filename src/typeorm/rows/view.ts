import { isDeepStrictEqual } from 'node:util';
import { PendingKey } from '../../database/candidates';
import { isObject } from '../../model/objects';
import type { Container } from '../entities/entity-rules';
import { isEntityLike, referenceOf } from '../entities/fields';
import type { ColumnMetadata, Field, RelationMetadata } from '../entities/fields';
import { SqlValue, UNKNOWN } from '../entities/sql-value';
import type { Change } from './change';
import { copyOf, isInstance } from './copy';
import type { Replacements } from './read-back';

/** Builds the objects that rules read: a row as it will be stored, as an instance of its class. */

function columnValue(change: Change, column: ColumnMetadata, given: unknown): unknown {
  const value = change.value(column);
  // A builder's values are copies.
  if (change.writes(column)) return isObject(value) && isDeepStrictEqual(value, given) ? given : value;
  if (change.recomputes(column) || (column.isVirtualProperty && change.draft.extent !== 'stored')) return UNKNOWN;
  if (value !== undefined) return isDeepStrictEqual(value, given) ? given : value;
  const showsDefault = change.draft.operation === 'create' && change.rules.hasCrossFieldRules;
  return (showsDefault ? change.codec.literalDefault(column) : undefined) ?? given;
}

function stubOf(relation: RelationMetadata, values: readonly unknown[]): object {
  const stub = {};
  relation.joinColumns.forEach((column, index) => column.referencedColumn?.setEntityValue(stub, values[index]));
  return stub;
}

/** The caller's object if TypeORM will write its key, else one that holds only the key that it will write. */
function relationValue(change: Change, { columns, path }: Field, relation: RelationMetadata, given: unknown): unknown {
  const related = change.draft.related?.get(path) ?? given;
  const values = columns.map((column) => change.value(column));
  if (values.some((value) => value instanceof PendingKey)) return related;
  if (values.some((value) => value instanceof SqlValue)) return UNKNOWN;
  if (values.includes(undefined)) return given === null ? null : undefined;
  if (values.includes(null)) return null;
  const isSame = (column: ColumnMetadata, index: number): boolean => {
    const [id, value] = [referenceOf(column, related), values[index]];
    return isObject(id) ? isDeepStrictEqual(id, value) : String(id) === String(value);
  };
  if (isEntityLike(related) && columns.every(isSame)) return related;
  // A column and a relation can share one property, which then holds the id.
  return !columns[0].isVirtual && columns[0].propertyName === relation.propertyName
    ? values[0]
    : stubOf(relation, values);
}

/** The views of one change: of the entity, and of each embedded. */
export class Views {
  /** It shows a value that only the database will know. */
  hasUnknown = false;
  private readonly change: Change;
  private readonly replacements: Replacements | undefined;
  private readonly root: object;
  /** By prefix, since the same row may have been another child entity before. */
  private embeddeds: Map<string, object> | undefined;

  constructor(change: Change, replacements?: Replacements) {
    this.change = change;
    this.replacements = replacements;
    this.root = this.build(change.rules.root, change.draft.given);
  }

  of(container: Container): object {
    return container.embedded ? (this.embeddeds?.get(container.prefix) as object) : this.root;
  }

  private valueOf(field: Field, given: unknown): unknown {
    const { change } = this;
    if (field.kind === 'column')
      return this.replacements?.get(field.columns[0]) ?? columnValue(change, field.columns[0], given);
    if (field.kind === 'relation') return relationValue(change, field, field.relation as RelationMetadata, given);
    if (field.kind !== 'embedded') {
      return change.collections?.has(field.path) ? change.collections.get(field.path) : given;
    }
    const container = change.rules.containers.get(`${field.path}.`);
    const view = container && this.build(container, given);
    const isLeftOut = given == null && change.draft.operation === 'create' && !change.stored;
    return isLeftOut ? given : view;
  }

  /** The caller's own instance serves where it already shows the row as it will be. */
  private build(container: Container, given: unknown): object {
    const source = isObject(given) ? given : undefined;
    const values = new Array<unknown>(container.fields.length);
    let showsRow = source !== undefined && isInstance(container, source);
    for (let index = 0; index < values.length; index++) {
      const held = source?.[container.fields[index].key];
      values[index] = this.valueOf(container.fields[index], held);
      this.hasUnknown ||= values[index] instanceof SqlValue;
      showsRow &&= Object.is(values[index], held);
    }
    const view = source && showsRow ? source : copyOf(this.change.session, container, source, values);
    if (container.embedded) (this.embeddeds ??= new Map()).set(container.prefix, view);
    return view;
  }
}
