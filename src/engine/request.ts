import { Default, Warning, checkGroupsOrSequences, withAncestors } from '../model/group';
import type { Group, GroupOrSequence } from '../model/group';
import { remember } from '../model/remember';

/**
 * A step holds groups that run together, with all that they extend. Equal steps are one object, so plans can be keyed
 * by it.
 */
export type Step = ReadonlySet<Group>;

/** A request holds independent sequences of steps. Groups outside any sequence form one sequence of one step. */
export type Request = readonly (readonly Step[])[];

/** This cache is keyed by a list of objects, and does not keep them alive. */
class ListCache<V> {
  private value: V | undefined;
  private readonly next = new WeakMap<object, ListCache<V>>();

  get(keys: readonly object[], create: () => V): V {
    const entry = keys.reduce<ListCache<V>>((at, key) => remember(at.next, key, () => new ListCache()), this);
    return (entry.value ??= create());
  }
}

const steps = new ListCache<Step>();
const requests = new ListCache<Request>();

/** Takes the groups as they are: the caller has expanded them, or means not to. */
export function exactStep(groups: Iterable<Group>): Step {
  const step = new Set(groups);
  return steps.get([...step], () => step);
}

export function stepOf(group: Group): Step {
  return exactStep(withAncestors([group]));
}

/** @param exact groups that join the request without what they extend */
export function buildRequest(asked: readonly GroupOrSequence[], exact: readonly Group[] = []): Request {
  const together = [...exact, ...withAncestors(asked.filter((member) => member.kind === 'group'))];
  const sequences = [...new Set(asked.filter((member) => member.kind === 'sequence'))];
  return [...(together.length > 0 ? [[exactStep(together)]] : []), ...sequences.map(({ steps }) => steps.map(stepOf))];
}

export function requestOf(groups: readonly GroupOrSequence[]): Request {
  return requests.get(checkGroupsOrSequences('"groups"', groups), () => buildRequest(groups));
}

export const DEFAULT_REQUEST = requestOf([Default]);
export const WARNING_REQUEST = requestOf([Warning]);
export const [[DEFAULT_STEP]] = DEFAULT_REQUEST;
