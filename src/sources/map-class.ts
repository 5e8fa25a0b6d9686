import { checkedSpecs } from '../model/constraint';
import { checkClassRules } from '../model/rule-source';
import type { ClassRules, RuleSource } from '../model/rule-source';
import { nameOf, placeOf, targetOf } from '../model/target';
import type { Class, EntitySchemaLike } from '../model/target';

/**
 * Gives rules to a class that you cannot edit, or to an `EntitySchema`. Subclasses inherit them.
 *
 * @example
 * createValidator({ sources: [mapClass(Car, { properties: { plate: [NotNull()] } })] });
 */
export function mapClass(type: Class | EntitySchemaLike, rules: ClassRules): RuleSource {
  const target = targetOf(`mapClass's first argument`, type);
  const { properties = {}, constraints = [] } = checkClassRules(nameOf(target), rules);
  for (const [property, list = []] of Object.entries(properties)) {
    checkedSpecs(placeOf(target, property), list, 'property');
  }
  checkedSpecs(nameOf(target), constraints, 'class');
  return { name: 'mapClass', rulesFor: (asked) => (asked === target ? rules : undefined) };
}
