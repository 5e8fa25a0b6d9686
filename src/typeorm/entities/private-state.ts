import type { ClassModel } from '../../model/class-model';
import { lineageOf } from '../../model/target';

/** `this.#name = …`, as written or as TypeScript, SWC and esbuild compile it for an older target. */
const ASSIGNMENT = /this\.(#[\w$]+)\s*(?:\?\?|\|\||[-+])?=(?!=)|private\w{0,9}set\)?\(this, ([\w$]+)/gi;

const codeOf = ({ get, set, value }: PropertyDescriptor): string => [get, set, value].join('\n');

const assignedIn = (member: PropertyDescriptor): string[] =>
  [...codeOf(member).matchAll(ASSIGNMENT)].map(([, native, compiled]) => native ?? compiled);

/**
 * The getters and methods that work only on the caller's own object, since they use a `#private` field that a copy
 * cannot be given. A field behind the setter of a stored property can be given.
 */
export function privateMembersOf({ members }: ClassModel, stored: ReadonlySet<string>): Set<string> {
  const copied = new Set([...members].flatMap(([key, member]) => (stored.has(key) ? assignedIn(member) : [])));
  const hidden = new Set([...members.values()].flatMap(assignedIn).filter((name) => !copied.has(name)));
  const usesHidden = (member: PropertyDescriptor): boolean =>
    codeOf(member)
      .split(/[^#\w$]+/)
      .some((word) => hidden.has(word));
  if (hidden.size === 0) return hidden;
  return new Set([...members].flatMap(([key, member]) => (!stored.has(key) && usesHidden(member) ? key : [])));
}

/** Whether the class has a setter or uses a `#private` field, so that own properties alone do not make an instance. */
export function hasHiddenState({ members }: ClassModel): boolean {
  return [...members.values()].some((member) => member.set ?? /\.#[\w$]|private\w{0,9}[gs]et/i.test(codeOf(member)));
}

/** `this.name = …`, a field with an initializer, or a compiler's `define(this, 'name', …)`. */
const SETS = /(?:\bthis\.|[;{}\n]\s*)([\w$]+)\s*(?:\?\?|\|\|)?=(?![=>])|\(this, ["']([\w$]+)["'],/g;
/** Any other use of `this` as a whole may set anything. */
const HANDS_ON_THIS = /\bthis\b(?!\.|, ["'][\w$]+["'])/;

/** Tells from the class's source whether its constructor may set a property that is not stored. */
export function maySetOthers({ target }: ClassModel, stored: ReadonlySet<string>): boolean {
  const source = lineageOf(target)
    .map((type) => (typeof type === 'string' ? '' : String(type)))
    .join('\n');
  return (
    HANDS_ON_THIS.test(source) || [...source.matchAll(SETS)].some(([, name, defined]) => !stored.has(name ?? defined))
  );
}
