import { defineConstraint } from '../../core';
import type { AnyConstraint, RuleSource } from '../../core';
import { CLASS_VALIDATOR } from '../../internal';
import type { Class } from '../values';
import { checksFor } from './checks';
import { allMetadataOf, metadataOf } from './metadata';
import type { Metadata } from './metadata';
import { nestedFor } from './nested';
import { readOptions } from './options';
import type { ClassValidatorRulesOptions, Settings } from './options';
import { Property } from './property';

/**
 * This constraint refuses no value, but it declares the property, as any decorator does for class-validator's
 * whitelist.
 */
const Allow = defineConstraint({ code: 'allow', reads: 'value', validate: () => true });

function constraintsFor(property: Property, owner: Class, settings: Settings): AnyConstraint[] {
  const isDue = (metadata: Metadata): boolean => metadata.target === owner && property.groupsOf(metadata)?.length !== 0;
  const constraints = [
    ...property.checks.filter(isDue).flatMap((metadata) => checksFor(property, metadata)),
    ...property
      .ofType('nestedValidation')
      .filter(isDue)
      .flatMap((metadata) => nestedFor(property, metadata, settings)),
  ];
  return constraints.length > 0 ? constraints : [Allow()];
}

/**
 * Runs the class-validator decorators that classes already have, beside their own constraints.
 *
 * @example
 * installValidation(dataSource, { sources: [classValidatorRules({ groups: { admin: Admin } })] });
 */
export function classValidatorRules(options: ClassValidatorRulesOptions = {}): RuleSource {
  const settings = readOptions(options);
  return {
    name: CLASS_VALIDATOR,
    rulesFor(target, { subclass }) {
      if (typeof target === 'string' || typeof subclass === 'string') return undefined;
      const all = allMetadataOf(subclass);
      const names = new Set(
        metadataOf(target)
          .map(({ propertyName }) => propertyName)
          .reverse(),
      );
      const properties = [...names].map((name) => {
        const decorators = all.filter(({ propertyName }) => propertyName === name);
        return [name, constraintsFor(new Property(subclass, decorators, settings), target, settings)];
      });
      return { properties: Object.fromEntries(properties) };
    },
  };
}
