import type { Engine } from '../engine/engine';
import { GraphNode } from '../engine/graph-node';
import { PlannedClass } from '../engine/plan';
import { buildClassModel } from '../model/class-model';
import { cleanerIn } from '../model/cleaner';
import type { Fields } from '../model/context';
import { ConstraintDefinitionError } from '../model/definition-error';
import { methodDeclarationsOf } from '../model/method';
import { remember } from '../model/remember';
import type { ClassRules } from '../model/rule-source';
import { shared } from '../model/shared';
import type { AnyConstraint } from '../model/spec';
import { lineageOf, nameOf, placeOf } from '../model/target';
import type { Class, RuleTarget } from '../model/target';
import type { ValidatedOptions } from './options';

/** This holds what `@Validated` was given, by class and then by method. `undefined` stands for the class itself. */
export const validatedOptions = shared(
  'validatedOptions',
  () => new WeakMap<Class, Map<string | undefined, ValidatedOptions[]>>(),
);

/**
 * Returns one call, as the object that rules see: `arg0`, `arg1`, …, all of them as `arguments`, and later `result`.
 */
export function callOf(args: readonly unknown[]): Fields {
  const call: Fields = { arguments: args };
  args.forEach((value, position) => (call[`arg${position}`] = value));
  return call;
}

/**
 * A contract holds all that a class and its superclasses ask of one method. Each side of a call is validated like a
 * class of its own.
 */
export class Contract {
  readonly options: ValidatedOptions;
  private readonly type: Class;
  private readonly name: string;
  private readonly rules: Record<'arguments' | 'result', ClassRules>;
  private readonly planned = {
    arguments: new WeakMap<Engine, PlannedClass>(),
    result: new WeakMap<Engine, PlannedClass>(),
  };

  constructor(type: Class, name: string) {
    const lineage = lineageOf(type);
    const methods = lineage.flatMap((owner) => methodDeclarationsOf(owner, name) ?? []);
    const optionsOn = (member: string | undefined) => (owner: RuleTarget) =>
      validatedOptions.get(owner as Class)?.get(member) ?? [];
    const given = [...lineage.flatMap(optionsOn(undefined)), ...lineage.flatMap(optionsOn(name))];
    const properties: Record<string, AnyConstraint[]> = {};
    for (const [position, constraints] of methods
      .flatMap((method) => [...method.parameters])
      .sort(([a], [b]) => a - b)) {
      (properties[`arg${position}`] ??= []).push(...constraints);
    }
    this.type = type;
    this.name = name;
    this.options = Object.assign({}, ...given) as ValidatedOptions;
    this.rules = {
      arguments: { properties, constraints: given.flatMap((options) => options.parameters ?? []) },
      result: { properties: { result: methods.flatMap((method) => method.returns) } },
    };
  }

  get judgesResult(): boolean {
    return Boolean(this.rules.result.properties?.result?.length);
  }

  private plan(engine: Engine, rules: ClassRules): PlannedClass {
    const sources = [{ name: 'decorator', rulesFor: () => rules }];
    const model = buildClassModel(placeOf(this.type, this.name), { sources, overrides: engine.settings.overrides });
    if (model.cleaners.length > 0) {
      throw new ConstraintDefinitionError(
        'WRONG_PLACE',
        `${model.name}: @${cleanerIn(model.cleaners[0].spec).code} cannot change a method's arguments or its result. Move it to a property.`,
      );
    }
    return new PlannedClass({
      ...model,
      name: nameOf(this.type),
      rules: model.rules.map((rule) => (rule.property ? rule : { ...rule, read: (call) => call.arguments })),
    });
  }

  nodeFor(side: 'arguments' | 'result', engine: Engine, self: unknown, call: Fields): GraphNode {
    const type = remember(this.planned[side], engine, () => this.plan(engine, this.rules[side]));
    return new GraphNode(call, call, type, { root: self }, { parent: undefined, key: this.name, element: false });
  }
}
