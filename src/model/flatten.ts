import { isCleaner } from './cleaner';
import { ConstraintDefinitionError } from './definition-error';
import { isMadeBy, withParts } from './spec';
import type { ConstraintOptions, Judge, JudgeOf, Spec, Validate } from './spec';

export type Overrides = ReadonlyMap<object, Validate>;

export function functionJudge(validate: Validate, stateless = validate.length === 1): Judge {
  return { type: 'function', validate, stateless };
}

export function usesDatabase(spec: Spec): boolean {
  return withParts(spec).some((part) => part.database);
}

/** Returns the spec with every override in place, at any depth. */
export function withOverrides(spec: Spec, overrides: Overrides): Spec {
  const override = overrides.get(spec.kind) ?? [...overrides].find(([factory]) => isMadeBy(spec, factory))?.[1];
  if (override) {
    const dropped = { json: undefined, forText: undefined, unreadable: undefined };
    return { ...spec, ...dropped, judge: functionJudge(override), isOverridden: true };
  }
  const { judge } = spec;
  const replace = (parts: readonly Spec[]): Spec[] => parts.map((part) => withOverrides(part, overrides));
  if (judge.type === 'composition') return { ...spec, judge: { ...judge, parts: replace(judge.parts) } };
  if (judge.type === 'each') {
    return { ...spec, judge: { ...judge, parts: replace(judge.parts), keys: replace(judge.keys) } };
  }
  return spec;
}

/** A part takes what its whole was given. Its own groups stay, and both conditions must hold. */
function inherit(part: Spec, whole: ConstraintOptions): Spec {
  const own = part.options;
  const [outer, inner] = [whole.when, own.when];
  const readsAll = [whole, own].some((options) => options.when && !options.uses);
  const options: ConstraintOptions = {
    ...own,
    ...whole,
    groups: own.groups?.length ? own.groups : whole.groups,
    when: outer && inner ? (object, ctx) => outer(object, ctx) && inner(object, ctx) : (outer ?? inner),
    uses: readsAll || !(whole.uses ?? own.uses) ? undefined : [...(whole.uses ?? []), ...(own.uses ?? [])],
  };
  return { ...part, options };
}

const isCascade = (spec: Spec): boolean => spec.judge.type === 'cascade';
const hasOwnTiming = ({ options }: Spec): boolean => Boolean(options.groups?.length || options.beforeListeners);

function flattenEach(place: string, each: Spec, judge: JudgeOf<'each'>): Spec[] {
  const parts = judge.parts.flatMap((part) => flatten(place, part));
  const keys = judge.keys.flatMap((key) => flatten(place, key));
  if (keys.some(isCascade)) {
    const message = `${place}: @Valid cannot go into the keys of a Map. Validate them with a constraint of your own.`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  if (keys.some(isCleaner)) {
    const message = `${place}: @Each cannot clean the keys of a Map. Put a @Clean on the property that builds a new Map.`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  const staysInside = (part: Spec): boolean =>
    !isCascade(part) && !isCleaner(part) && !hasOwnTiming(part) && !usesDatabase(part);
  const alone = (part: Spec, side: 'parts' | 'keys'): Spec => {
    if (part.judge.type === 'cascade') {
      return { ...inherit(part, each.options), judge: { ...part.judge, anyNesting: true } };
    }
    const { groups, beforeListeners } = part.options;
    const wrapper: Spec = {
      ...each,
      judge: { type: 'each', parts: [], keys: [], [side]: [part], lenient: true },
      options: { groups, beforeListeners },
    };
    return inherit(wrapper, each.options);
  };
  return [
    { ...each, judge: { ...judge, parts: parts.filter(staysInside), keys: keys.filter(staysInside) } },
    ...parts.filter((part) => !staysInside(part)).map((part) => alone(part, 'parts')),
    ...keys.filter((key) => !staysInside(key)).map((key) => alone(key, 'keys')),
  ];
}

/**
 * Splits a constraint into the pieces that can run at different times (other groups, the database phase, a cascade),
 * so that a plan can take or leave each piece whole.
 */
export function flatten(place: string, spec: Spec): Spec[] {
  const { judge } = spec;
  if (judge.type === 'each') return flattenEach(place, spec, judge);
  if (judge.type !== 'composition') return [spec];
  if (judge.mode === 'all' && !judge.single) {
    return judge.parts.flatMap((part) => flatten(place, inherit(part, spec.options)));
  }
  const misfit = judge.parts
    .flatMap(withParts)
    .find((part) => isCascade(part) || isCleaner(part) || hasOwnTiming(part));
  if (misfit) {
    throw new ConstraintDefinitionError(
      'WRONG_PLACE',
      `${place}: @${spec.code} passes or fails as a whole, so its part ${misfit.code} cannot cascade, clean or have its own ` +
        '"groups" or "beforeListeners". Declare that part beside the composition.',
    );
  }
  return [spec];
}
