import { ConstraintDefinitionError } from '../../model/definition-error';
import { extend } from '../../model/objects';
import { joinPaths } from '../../model/path';
import { inUse } from '../../model/registry';
import { GraphNode } from '../graph-node';
import type { PlannedClass } from '../plan';
import type { RunState } from '../run-state';
import { Cleaning } from './cleaning';

export const frozenError = (name: string): Error =>
  new ConstraintDefinitionError(
    'FROZEN_OBJECT',
    `${name}: the object is frozen or lacks a setter, so it cannot be given its clean values. Pass a copy of it.`,
  );

/** Returns the root as the rules of a call are to see it, and records the values that could not be cleaned. */
export function cleanRoot(run: RunState, node: GraphNode, inPlace: boolean): GraphNode {
  if (!inUse.cleaners) return node;
  const { identity, origin, path } = node;
  const type = node.type as PlannedClass;
  if (type.model.cleaners.length + type.model.cascades.length === 0) return node;
  const cleaning = new Cleaning(run.engine, run.context);
  const unclean = cleaning.clean(identity, type, inPlace ? 'in place' : 'copy');
  const latest = cleaning.copies.latestOf(identity);
  if (inPlace && latest !== identity) throw frozenError(type.model.name);
  if (cleaning.copies.pairs.size > 0) run.copies = cleaning.copies;
  for (const each of unclean) run.record(extend(each, { origin, path: joinPaths(path, each.path) }));
  return new GraphNode(identity, run.engine.adopt(latest, type), type, origin, path);
}
