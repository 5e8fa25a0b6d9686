import type { EntityMetadata } from 'typeorm';
import { shapeOf } from '../../engine/cascade';
import type { Entry, Subject } from '../../engine/graph-node';
import type { Rule } from '../../model/rule';
import { fieldOf, fieldsOf, holdsOnlyId, readField, targetOf } from '../entities/fields';
import type { RelationMetadata } from '../entities/fields';
import { validatesOnlyNewValues } from './relevance';
import { enterOther } from './row-state';
import type { RowState } from './row-state';

export function enterRelated(row: RowState, relation: RelationMetadata, child: object): Entry | undefined {
  const node = row.roots.get(child);
  if (node) return { node };
  const metadata = relation.inverseEntityMetadata.findInheritanceMetadata(child);
  if (holdsOnlyId(metadata, child, relation)) return undefined;
  return enterOther(row, child, targetOf(metadata), (object) => new LoadedSubject(row, object, metadata));
}

/** A related row that is not written. It may be loaded in part, and nothing in it changes. */
class LoadedSubject implements Subject {
  readonly previous: object;
  private readonly row: RowState;
  private readonly metadata: EntityMetadata;
  private readonly prefix: string;

  constructor(row: RowState, object: object, metadata: EntityMetadata, prefix = '') {
    this.row = row;
    this.previous = object;
    this.metadata = metadata;
    this.prefix = prefix;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  get isShared(): boolean {
    return this.prefix === '';
  }

  changed(): boolean {
    return false;
  }

  stateFor(rule: Rule): object | undefined {
    if (validatesOnlyNewValues(rule)) return undefined;
    const object = this.previous;
    const own = rule.property === undefined || rule.computed ? [] : [rule.property];
    const isLoaded = (name: string): boolean => {
      const field = fieldOf(this.metadata, this.prefix, name);
      return readField(object, { ...field, path: name }) !== undefined;
    };
    return (rule.inputs === 'all' ? own : rule.inputs).every(isLoaded) ? object : undefined;
  }

  enter(cascade: Rule, child: object): Entry | undefined {
    const { row, metadata } = this;
    const path = this.prefix + (cascade.property as string);
    const relation = fieldsOf(metadata).get(path)?.relation;
    if (relation) return enterRelated(row, relation, child);
    return enterOther(
      row,
      child,
      shapeOf(cascade).target,
      (object) => new LoadedSubject(row, object, metadata, `${path}.`),
    );
  }
}
