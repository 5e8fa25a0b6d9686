import type { Fields } from '../model/context';
import { isPresent } from '../model/objects';
import type { Rule } from '../model/rule';

type Test = (value: unknown) => boolean;

/** This holds the pure tests of one property as one, so that a valid value costs one read and few calls. */
export interface PropertyTest {
  readonly property: string;
  readonly ifMissing: Test;
  readonly ifPresent: Test;
}

function allOf([first, ...others]: readonly Test[]): Test {
  if (others.length === 0) return first ?? (() => true);
  const rest = allOf(others);
  return (value) => first(value) && rest(value);
}

function propertyTestOf(rules: readonly Rule[]): PropertyTest {
  const testsOf = (chosen: readonly Rule[]): Test[] => chosen.map((rule) => rule.quickTest as Test);
  return {
    property: rules[0].property as string,
    ifMissing: allOf(testsOf(rules.filter((rule) => rule.nulls))),
    ifPresent: allOf(testsOf(rules).filter((test) => test !== isPresent)),
  };
}

/** Returns `undefined` unless every rule has a `quickTest`. The tests keep the order of the rules. */
export function propertyTestsOf(rules: readonly Rule[]): PropertyTest[] | undefined {
  if (!rules.every((rule) => rule.quickTest)) return undefined;
  const starts = [...rules.keys()].filter((at) => rules[at].property !== rules[at - 1]?.property);
  return starts.map((start, at) => propertyTestOf(rules.slice(start, starts[at + 1])));
}

export function passesAll(tests: readonly PropertyTest[], object: object): boolean {
  for (let index = 0; index < tests.length; index++) {
    const { property, ifMissing, ifPresent } = tests[index];
    const value = (object as Fields)[property];
    if (!(value == null ? ifMissing(value) : ifPresent(value))) return false;
  }
  return true;
}
