import type { Image } from '../../database/across-rows';
import { measureOf } from '../lookups/across/measures';
import { refuses } from '../lookups/across/rule';
import type { AcrossRule } from '../lookups/across/rule';
import type { Move } from '../lookups/kind';
import type { Change } from '../rows/change';
import { PHASES_OF } from '../writes/moves/watch';
import type { Write } from '../writes/write';
import type { Sent } from './course';
import { PLACEHOLDER } from './sample';

/** Gives the statements of the rules across rows, for a row that no other row refers to. */

const IMAGE: Image = { text: () => PLACEHOLDER };

/** These come just before the write's own statement. */
export function beforeMoving({ moves }: Write, change: Change): Sent[] {
  if (!moves) return [];
  const { table, draft } = change;
  if (draft.operation !== 'remove')
    return moves.concerns(change) && moves.rulesOn(table).some(({ constraint }) => constraint) ? ['lock'] : [];
  const routes = draft.soft ? [] : moves.routesFrom(table);
  // One read finds the deleted row, and one for each foreign key finds those that refer to it.
  return routes.length === 0 ? [] : Array<Sent>(1 + routes.length).fill('read');
}

function hasMoved({ watched }: AcrossRule, { draft }: Change): boolean {
  const isSet = (name: string): boolean => {
    const column = draft.metadata.findColumnWithDatabaseName(name);
    return draft.values.has(name) || Boolean(column?.isVersion || column?.isUpdateDate);
  };
  return draft.operation !== 'update' || watched.some(isSet);
}

function isAsked(
  write: Write,
  { question, placed }: AcrossRule,
  { before, after }: Move,
  change: Change,
  atCommit: boolean,
): boolean {
  const phases = atCommit ? (['commit'] as const) : PHASES_OF[change.draft.operation];
  if (!phases.some((phase) => write.rulesFor(change.rules, phase).some(({ rule }) => rule.spec === placed.rule.spec)))
    return false;
  return question.type === 'count'
    ? question.max !== undefined || Boolean(before && question.min)
    : after !== undefined;
}

/** These come once the row is written, or at commit. */
export function afterMoving(write: Write, change: Change, atCommit: boolean): Sent[] {
  const watched = write.moves?.concerns(change) ? write.moves.tables.get(change.table.id) : undefined;
  const rules = [...(watched?.[atCommit ? 'commitRules' : 'rules'] ?? [])].filter(
    ({ constraint }) => !constraint || constraint.deferrable,
  );
  if (rules.length === 0) return [];
  const { operation, soft } = change.draft;
  const isNew = operation === 'create';
  const move = {
    id: undefined,
    isNew,
    before: isNew ? undefined : IMAGE,
    after: operation === 'remove' && !soft ? undefined : IMAGE,
  };
  const moved = rules.filter((rule) => hasMoved(rule, change));
  const locks = moved.some((rule) => refuses(write, rule) && measureOf(rule).imagesToLock(rule, move).some(Boolean));
  const asked = moved.filter((rule) => isAsked(write, rule, move, change, atCommit));
  return ['read', ...(locks ? (['lock'] as const) : []), ...asked.map((): Sent => 'lookup')];
}
