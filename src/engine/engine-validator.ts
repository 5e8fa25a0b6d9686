import { brand } from '../model/brand';
import { ConstraintDefinitionError } from '../model/definition-error';
import { define, isObject } from '../model/objects';
import { checkOptions } from '../model/options';
import type { Rule } from '../model/rule';
import { suggest, nearest } from '../model/suggest';
import { targetOf } from '../model/target';
import type { Class, EntitySchemaLike, RuleTarget } from '../model/target';
import { ambient, mergeContexts } from './ambient';
import { canStandFor } from './cascade';
import { cleanRoot } from './clean/clean-root';
import { describeClass } from './describe';
import type { ClassDescription } from './describe';
import { Engine } from './engine';
import { ConstraintViolationError } from './errors';
import { GraphNode } from './graph-node';
import type { Host } from './host';
import { Misfit, misfitNode } from './misfit';
import { VALIDATE_OPTIONS, VALIDATOR_OPTIONS, checkValidatorOptions } from './options';
import type { ValidateOptions, ValidatorOptions } from './options';
import { PlannedClass } from './plan';
import { passesAll } from './property-tests';
import { DEFAULT_REQUEST, DEFAULT_STEP, requestOf } from './request';
import type { Request } from './request';
import { Run } from './run';
import { jsonSchemaOf } from './schema/json-schema';
import { standardSchema } from './schema/standard-schema';
import type { Checked, Schema } from './schema/standard-schema';
import type { Validator } from './validator';
import type { Violation } from './violation';

const requestFor = (options: ValidateOptions | undefined): Request =>
  options?.groups == null || options.groups.length === 0 ? DEFAULT_REQUEST : requestOf(options.groups);

/** Returns the class with the rules of one property only. */
function narrow(
  { model }: PlannedClass,
  property: string,
  object: object,
  adapt = (rule: Rule): Rule => rule,
): PlannedClass {
  const known = [...model.cleaners, ...model.rules, ...model.cascades].flatMap((rule) => rule.property ?? []);
  if (!known.includes(property) && !(property in object)) {
    const names = new Set([...known, ...Object.keys(object)]);
    const fix = nearest(property, names) ? suggest(property, names) : 'Name a property that has one.';
    throw new ConstraintDefinitionError(
      'UNKNOWN_PROPERTY',
      `${model.name} has no rule for a property "${property}". ${fix}`,
    );
  }
  const rules = model.rules.filter((rule) => rule.property === property).map(adapt);
  const isRead = (name: string): boolean =>
    name === property || rules.some(({ inputs }) => inputs === 'all' || inputs.includes(name));
  const cleaners = model.cleaners.filter((rule) => isRead(rule.property as string));
  return new PlannedClass({ ...model, rules, cleaners, cascades: [] });
}

export class EngineValidator<Options extends ValidateOptions = ValidateOptions> implements Validator<Options> {
  static {
    brand(this, 'EngineValidator');
  }

  readonly engine: Engine;
  protected readonly optionNames: readonly string[] = VALIDATE_OPTIONS;

  constructor(engine: Engine) {
    this.engine = engine;
  }

  async validate(object: object, options?: Options): Promise<Violation[]> {
    return this.violationsOf(await this.run(this.rootOf(object, options), options), options);
  }

  validateSync(object: object, options?: Options): Violation[] {
    if (options === undefined && this.passesAtOnce(object)) return [];
    return this.violationsOf(this.runAtOnce(this.rootOf(object, options), options), options);
  }

  /** Where a plan is nothing but pure tests and they pass, there is no need to set up a run. */
  private passesAtOnce(object: object): boolean {
    const type = isObject(object) && !Array.isArray(object) ? this.engine.typeOf(object, undefined) : undefined;
    if (type === undefined) return false;
    const { tests } = type.planFor(DEFAULT_STEP);
    return tests !== undefined && passesAll(tests, this.engine.adopt(object, type));
  }

  async assert(object: object, options?: Options): Promise<void> {
    this.throwIfFailed(await this.run(this.rootOf(object, options), options), options);
  }

  async validateProperty(object: object, property: string, options?: Options): Promise<Violation[]> {
    const whole = this.rootOf(object, options);
    const type = whole.type instanceof Misfit ? whole.type : narrow(whole.type as PlannedClass, property, whole.object);
    return this.violationsOf(await this.run(new GraphNode(object, whole.object, type, whole.origin), options), options);
  }

  async validateValue(
    type: Class | EntitySchemaLike,
    property: string,
    value: unknown,
    options?: Options,
  ): Promise<Violation[]> {
    this.checkOptions(options);
    const target = targetOf(`validateValue's first argument`, type);
    // The type is found by way of an object, from which a rule source can learn of the property.
    const whole = this.engine.typeOf({ [property]: value }, target) as PlannedClass;
    const object = this.engine.adopt({}, whole);
    const narrowed = narrow(whole, property, object, (rule) => ({ ...rule, read: undefined }));
    define(object, property, value);
    return this.violationsOf(
      await this.run(new GraphNode(object, object, narrowed, { root: undefined }), options),
      options,
    );
  }

  describe(type: Class | EntitySchemaLike): ClassDescription {
    return describeClass(this.engine.typeFor(targetOf(`describe's argument`, type)).model);
  }

  schema<T>(
    type: Class | EntitySchemaLike,
    options: Omit<Options, 'as' | 'partial' | 'clean'> = {} as Options,
  ): Schema<T> {
    const target = targetOf(`schema's first argument`, type);
    const names = this.optionNames.filter((name) => name !== 'as' && name !== 'clean');
    checkOptions('schema', options, names);
    const fixed = { ...options, as: type } as Options;
    const request = requestFor(fixed);
    const judge = (value: unknown, { context, locale }: ValidateOptions): Checked | Promise<Checked> => {
      const call = { ...fixed, context: mergeContexts(fixed.context, context), locale: locale ?? fixed.locale };
      const run = this.start(call);
      const pending = run.execute([{ node: cleanRoot(run, this.rootOf(value as object, call), false), request }]);
      const conclude = (): Checked => ({
        value: run.copies?.latestOf(value as object) ?? value,
        violations: this.violationsOf(run, call),
      });
      return pending ? pending.then(conclude) : conclude();
    };
    const [steps, partial] = [request.flat(), fixed.partial === true];
    return standardSchema(judge, (draft, isClean) =>
      jsonSchemaOf(this.engine, target, { steps, partial, draft, isClean }),
    );
  }

  /** A validator with a data source has a host for each call. */
  protected hostFor?(options: Options | undefined): Host;

  private checkOptions(options: Options | undefined): void {
    if (options !== undefined) checkOptions('validate', options, this.optionNames);
  }

  rootOf(object: object, options: Options | undefined): GraphNode {
    this.checkOptions(options);
    const expected = options?.as === undefined ? undefined : targetOf('"as"', options.as);
    const fits = isObject(object) && (expected === undefined ? !Array.isArray(object) : canStandFor(object, expected));
    if (!fits) return this.misfit(object, expected);
    const type = this.engine.typeOf(object, expected);
    if (type) return new GraphNode(object, this.engine.adopt(object, type), type, { root: object });
    const message = 'A plain object has no class, and so no rules. Name its class: validate(object, { as: User }).';
    throw new ConstraintDefinitionError('UNKNOWN_CLASS', message);
  }

  /** With `as`, the input is data, so another shape is a violation. Without it, it is the programmer's mistake. */
  private misfit(value: unknown, expected: RuleTarget | undefined): GraphNode {
    if (expected === undefined) {
      const message =
        'validate takes one instance of a class. For a list, validate each item; for a value, use validateValue.';
      throw new ConstraintDefinitionError('UNKNOWN_CLASS', message);
    }
    return misfitNode(this.engine.typeFor(expected), value);
  }

  private start(options: Options | undefined): Run {
    const context = mergeContexts(ambient.read?.()?.context, options?.context);
    return new Run(this.engine, context, options?.partial === true, this.hostFor?.(options));
  }

  async run(node: GraphNode, options: Options | undefined): Promise<Run> {
    const run = this.start(options);
    await run.execute([{ node: cleanRoot(run, node, options?.clean === true), request: requestFor(options) }]);
    return run;
  }

  runAtOnce(node: GraphNode, options: Options | undefined): Run {
    const run = this.start(options);
    run.executeSync(cleanRoot(run, node, options?.clean === true), requestFor(options));
    return run;
  }

  throwIfFailed(run: Run, options: Options | undefined): void {
    if (run.findings) throw new ConstraintViolationError(this.violationsOf(run, options), { truncated: run.truncated });
  }

  violationsOf({ findings }: Run, options: Options | undefined): Violation[] {
    return findings ? this.engine.toViolations(findings, options?.locale ?? ambient.read?.()?.locale) : [];
  }
}

/**
 * Makes a validator that needs no database. For one that can run database rules, see `installValidation`.
 *
 * @example
 * const violations = await createValidator().validate({ email: 'nobody' }, { as: User });
 */
export function createValidator(options: ValidatorOptions = {}): Validator {
  checkOptions('createValidator', options, VALIDATOR_OPTIONS);
  checkValidatorOptions('createValidator', options);
  return new EngineValidator(new Engine(options));
}
