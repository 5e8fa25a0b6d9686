import type { Node } from 'jsonc-parser';
import { checkedSpecs } from '../../model/constraint';
import { PHASES, checkDefaultSequence } from '../../model/lifecycle';
import type { ClassRules } from '../../model/rule-source';
import type { AnyConstraint } from '../../model/spec';
import { nameOf, targetOf } from '../../model/target';
import type { RuleTarget } from '../../model/target';
import { knownProperties } from '../known-properties';
import { callback, constraint, definitions, groups } from './constraints';
import { entriesOf } from './json-file';
import { either, flag, listOf, literal, located, mistake, nameIn, objectOf } from './readers';
import { read, recordOf, refine, text } from './readers';
import type { Reader, Scope } from './readers';

function constraintsOn(on: 'class' | 'property'): Reader<AnyConstraint[]> {
  return listOf(
    refine(constraint, (made, node, scope) => {
      located(scope, node, () => checkedSpecs(scope.place as string, [made], on));
      return made;
    }),
  );
}

/** A class cannot list its fields, so an unknown name is refused only where it differs from a known one by case. */
function checkProperty(known: readonly string[], key: Node, scope: Scope): void {
  const name = key.value as string;
  const meant = known.includes(name) ? undefined : known.find((other) => other.toLowerCase() === name.toLowerCase());
  if (meant) throw mistake(scope, key, 'UNKNOWN_PROPERTY', `"${name}" is no property. Did you mean "${meant}"?`);
}

function classRules(known: readonly string[]): Reader<ClassRules> {
  const onProperty = constraintsOn('property');
  const properties = recordOf(onProperty.schema, (key, value, scope) => {
    checkProperty(known, key, scope);
    return [key.value as string, read(onProperty, value, { ...scope, place: `${scope.place}.${key.value}` })] as const;
  });
  const steps = refine(groups, (members, node, scope) =>
    located(scope, node, () => checkDefaultSequence(scope.place as string, members)),
  );
  return objectOf({
    properties: refine(properties, (entries) => Object.fromEntries(entries)),
    constraints: constraintsOn('class'),
    defaultSequence: either(steps, callback),
    validateOn: objectOf({ ...Object.fromEntries(PHASES.map((phase) => [phase, groups])), onlyChanged: flag }),
    ignoreDecorators: flag,
  });
}

const classes = recordOf(classRules([]).schema, (key, value, scope) => {
  const type = read(nameIn('classes'), key, scope);
  const target = targetOf(`loadMapping's class "${key.value}"`, type);
  const rules = read(classRules(knownProperties(type)), value, { ...scope, place: nameOf(target) });
  return { key, target, rules };
});

const version = refine(literal('the number 1', ['number'], { enum: [1] }), (value, node, scope) => {
  if (value === 1) return value;
  throw mistake(scope, node, 'INVALID_MAPPING', 'This release reads "version": 1 only. For a later one, upgrade it.');
});

const mapping = objectOf({ $schema: text, version, classes }, ['version', 'classes']);

export function readMapping(scope: Scope): Map<RuleTarget, ClassRules> {
  const { root } = scope.file;
  // The version is read first, since a later version may differ in anything else.
  const stated = root.type === 'object' ? entriesOf(root).find(([key]) => key.value === 'version') : undefined;
  if (stated) read(version, stated[1], scope);

  const mapped = new Map<RuleTarget, ClassRules>();
  for (const { key, target, rules } of read(mapping, root, scope).classes as ReturnType<typeof classes.read>) {
    if (mapped.has(target)) {
      throw mistake(scope, key, 'INVALID_MAPPING', `${nameOf(target)} is mapped under two names. Merge the two.`);
    }
    mapped.set(target, rules);
  }
  return mapped;
}

/** This is what `mapping.schema.json` holds. */
export const mappingSchema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'A mapping file of typeorm-constraints, version 1',
  ...mapping.schema,
  definitions,
};
