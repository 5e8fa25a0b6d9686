import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { exactly } from '../model/json-form';
import { isRecord } from '../model/objects';
import type { BuiltInReport, ConstraintOptions, JudgeOf } from '../model/spec';
import { suggest } from '../model/suggest';
import { builtIn, isListOf } from './built-in';

type State = string | number | boolean;

interface TransitionsOptions<O = Fields> extends ConstraintOptions<O> {
  /** A new row starts in one of these states. Without the list, it may start in any. */
  readonly initial?: readonly State[];
}

const isState = (value: unknown): boolean => Number.isFinite(value) || ['string', 'boolean'].includes(typeof value);

/** The keys of an object are text, so every state is compared as text. */
function nameOf(value: unknown): string | null | undefined {
  if (value == null) return null;
  return isState(value) || typeof value === 'bigint' ? String(value) : undefined;
}

function among(states: readonly (State | null)[], variant?: string): (value: unknown) => BuiltInReport | undefined {
  const names = new Set(states.map(nameOf));
  const refusal = { variant: states.length === 0 ? 'final' : variant, params: { allowed: states } };
  return (value) => (names.has(nameOf(value)) ? undefined : refusal);
}

/**
 * A changed value follows the table, which lists for each state those that may come next. A state that is no key of it
 * is final. The stored row is read under a lock, so of two racing changes the second is checked against the first.
 *
 * @example
 * \@Column() \@Transitions({ draft: ['sent'], sent: ['paid', 'void'] }, { initial: ['draft'] }) status!: string;
 */
export function Transitions<O extends object = Fields>(
  table: Readonly<Record<string, readonly (State | null)[] | undefined>>,
  options: TransitionsOptions<O> = {},
): Constraint {
  checkCall('Transitions', table, arguments.length, 2);
  const given = isRecord(table) ? Object.entries(table) : [];
  const isTargets = (next: unknown): boolean => Array.isArray(next) && next.every((to) => to === null || isState(to));
  demand(
    'Transitions',
    given.length > 0 && given.every(([, next]) => isTargets(next)),
    `it needs a list of next states for each state: Transitions({ draft: ['sent'], sent: ['paid'] }).`,
  );
  const { initial } = { ...options };
  demand('Transitions', initial === undefined || isListOf(initial, isState), `"initial" must list states: ['draft'].`);

  const rows = given.map(([from, next = []]) => [from, Object.freeze([...next])] as const);
  const states = [...new Set(rows.flat(2).flatMap((state) => nameOf(state) ?? []))];
  for (const name of initial?.map(String) ?? []) {
    const problem = `"initial" has "${name}", which is not in the table. ${suggest(name, states)}`;
    demand('Transitions', states.includes(name), problem);
  }
  const steps = new Map<unknown, ReturnType<typeof among>>(rows.map(([from, next]) => [from, among(next)]));
  const [final, first] = [among([]), initial && among(Object.freeze([...initial]), 'initial')];
  const known = initial && among(Object.freeze(states), 'initial');
  const judge: JudgeOf<'transition'> = {
    type: 'transition',
    states,
    refuseStep: (from, to) => {
      if (nameOf(from) === nameOf(to)) return undefined;
      return from == null ? first?.(to) : (steps.get(nameOf(from)) ?? final)(to);
    },
    refuseState: (value) => (value == null ? undefined : known?.(value)),
  };
  const isText = (state: string): boolean => Number.isNaN(Number(state)) && state !== 'true' && state !== 'false';
  return builtIn(Transitions, 'Transitions', options, judge, {
    params: { transitions: Object.freeze(Object.fromEntries(rows)), initial },
    own: ['initial'],
    nulls: true,
    only: 'property',
    json: initial && states.every(isText) ? exactly({ enum: states }) : undefined,
  });
}
