import { Engine } from '../engine/engine';
import { GraphNode } from '../engine/graph-node';
import { checkValidatorOptions } from '../engine/options';
import type { ValidateOptions, ValidatorOptions } from '../engine/options';
import { PlannedClass } from '../engine/plan';
import { EngineValidator } from '../engine/engine-validator';
import type { Violation } from '../engine/violation';
import { buildClassModel } from '../model/class-model';
import { specsOf } from '../model/constraint';
import { isObject } from '../model/objects';
import { checkOptions } from '../model/options';
import { Default } from '../model/group';
import { withParts } from '../model/spec';
import type { AnyConstraint } from '../model/spec';

/**
 * The options of `checkConstraint`: what the rule would get from a validator and from its object.
 *
 * @example
 * await checkConstraint(Past(), '2030-01-01', { clock: () => new Date('2031-01-01') }); // []
 */
export interface CheckConstraintOptions
  extends
    Pick<ValidatorOptions, 'resolve' | 'clock' | 'messages' | 'locale' | 'overrides' | 'sources'>,
    Pick<ValidateOptions, 'context' | 'groups'> {
  /** The rule sees this as `ctx.object`. The default is the value, if that is an object. */
  readonly object?: object;
}

const OPTIONS = ['resolve', 'clock', 'messages', 'locale', 'overrides', 'sources', 'context', 'groups', 'object'];

/**
 * Validates one value against one constraint, with no model class. Paths are relative to the value. Unless `groups`
 * says otherwise, the constraint runs whatever groups it belongs to.
 *
 * @example
 * await checkConstraint(Prefixed({ prefix: 'a' }), 'abc'); // []
 */
export async function checkConstraint(
  constraint: AnyConstraint,
  value: unknown,
  options: CheckConstraintOptions = {},
): Promise<Violation[]> {
  checkOptions('checkConstraint', options, OPTIONS);
  checkValidatorOptions('checkConstraint', options);
  const parts = specsOf('checkConstraint', [constraint]).flatMap(withParts);
  const { context, object = isObject(value) ? value : {} } = options;
  const { groups = [Default, ...parts.flatMap((part) => part.options.groups ?? [])] } = options;

  const engine = new Engine(options);
  const onClass = parts.some((part) => part.only === 'class');
  const rules = onClass ? { constraints: [constraint] } : { properties: { value: [constraint] } };
  const model = buildClassModel('checkConstraint', { ...engine.settings, sources: [{ rulesFor: () => rules }] });
  const onValue = { property: undefined, quickTest: undefined, read: () => value };
  const type = new PlannedClass({
    ...model,
    rules: model.rules.map((rule) => ({ ...rule, ...onValue })),
    cascades: model.cascades.map((rule) => ({ ...rule, ...onValue })),
  });

  const validator = new EngineValidator(engine);
  // The identity is not the value itself, which a cascade would then take for a cycle.
  const identity = options.object ?? {};
  const run = await validator.run(new GraphNode(identity, object, type, { root: object }), { context, groups });
  return validator.violationsOf(run, { locale: options.locale });
}
