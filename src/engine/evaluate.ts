import { forEachElement, isCollection, isMap } from '../model/collection';
import type { ConstraintValidator, Fields, Report, ValidatorClass } from '../model/context';
import { ConstraintDefinitionError } from '../model/definition-error';
import { usesDatabase } from '../model/flatten';
import type { Judge, Spec } from '../model/spec';
import { isThenable, placeOf } from '../model/target';
import type { Finding } from './finding';
import { UNKNOWN_VALUE } from './host';
import type { Outcome } from './outcome';
import { RuleContext } from './rule-context';
import type { Site } from './rule-context';
import type { Run } from './run';

type JudgeOf<T extends Judge['type']> = Extract<Judge, { type: T }>;

const GO_ASYNC = 'Use validate, not validateSync, or make the @Validated method async.';

function mistake(code: string, spec: Spec, { rule }: Site, problem: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError(code, `${placeOf(rule.owner, rule.property)}: @${spec.code} ${problem}`);
}

export function passIfUnknown(error: unknown): true {
  if (error !== UNKNOWN_VALUE) throw error;
  return true;
}

export function fail(run: Run, spec: Spec, value: unknown, site: Site, report?: Report): false {
  const { node, rule, path } = site;
  const finding: Finding = {
    spec,
    path,
    value,
    report,
    rule,
    node,
    object: node.identity,
    origin: node.origin,
    entity: node.type?.model.name,
  };
  if (site.held) site.held.push(finding);
  else run.record(finding);
  return false;
}

/** Goes on with what the user's code gave, at once unless that is a promise. */
function withResult<T>(
  run: Run,
  spec: Spec,
  site: Site,
  call: () => T | PromiseLike<T>,
  proceed: (result: T) => Outcome,
): Outcome {
  let result: T | PromiseLike<T>;
  try {
    result = call();
  } catch (error) {
    return passIfUnknown(error);
  }
  if (!isThenable(result)) return proceed(result);
  const pending = run.scheduler.wait(result, proceed, passIfUnknown);
  if (run.synchronous) throw mistake('ASYNC_RULE', spec, site, `is asynchronous. ${GO_ASYNC}`);
  return pending;
}

function conclude(run: Run, spec: Spec, value: unknown, site: Site, ctx: RuleContext, result: unknown): boolean {
  const reports = RuleContext.reportsOf(ctx);
  if (reports) {
    for (const report of reports) fail(run, spec, value, site, report);
    return false;
  }
  // Text or a list is more likely an error's message than a pass. A regular expression's match is not.
  if (
    result === undefined ||
    (result !== '' && typeof result === 'string') ||
    (Array.isArray(result) && !('index' in result))
  ) {
    const what = result === undefined ? 'nothing' : 'no boolean';
    throw mistake('NO_VERDICT', spec, site, `returned ${what}. Return true or false, and give messages to ctx.report.`);
  }
  return Boolean(result) || fail(run, spec, value, site);
}

/** A class with no constructor of its own has a length of 0, and hands its arguments to its superclass. */
function takesArguments(type: ValidatorClass): boolean {
  if (type.length > 0) return true;
  const parent = Object.getPrototypeOf(type) as ValidatorClass;
  return Boolean(parent.prototype) && takesArguments(parent) && !/\bconstructor\s*\(\s*\)/.test(String(type));
}

function instantiate(run: Run, spec: Spec, site: Site, type: ValidatorClass, ctx: RuleContext): unknown {
  if (run.engine.resolve) return run.engine.resolve(type, ctx);
  if (!takesArguments(type)) return new type();
  const problem = `needs a ${type.name}, whose constructor takes arguments. Pass "resolve" to build it.`;
  throw mistake('NO_RESOLVER', spec, site, problem);
}

function callUser(run: Run, spec: Spec, judge: JudgeOf<'function' | 'class'>, value: unknown, site: Site): Outcome {
  const ctx = new RuleContext(run, site, spec.params);
  const judgeWith = (validator: Pick<JudgeOf<'function'>, 'validate'>): Outcome =>
    run.inTurn(() =>
      withResult(
        run,
        spec,
        site,
        () => validator.validate(value, ctx),
        (result) => conclude(run, spec, value, site, ctx, result),
      ),
    );
  if (judge.type === 'function') return judgeWith(judge);
  return withResult(
    run,
    spec,
    site,
    () => instantiate(run, spec, site, judge.validator, ctx) as Partial<ConstraintValidator> | undefined,
    (instance) => {
      if (typeof instance?.validate === 'function') return judgeWith(instance as ConstraintValidator);
      const problem = `got no ${judge.validator.name} with a validate method. Check the class, and what "resolve" returns.`;
      throw mistake('INVALID_VALIDATOR', spec, site, problem);
    },
  );
}

function lookUp(run: Run, spec: Spec, value: unknown, site: Site): Outcome {
  if (run.synchronous) throw mistake('ASYNC_RULE', spec, site, `asks the database. ${GO_ASYNC}`);
  if (!run.host) {
    const problem = 'needs a database. Use the validator that installValidation(dataSource) returns.';
    throw mistake('NO_DATABASE', spec, site, problem);
  }
  const { rule, node, inElement } = site;
  const lookup = { spec, rule, node, value, inElement, ctx: new RuleContext(run, site, spec.params) };
  return run.scheduler.ask(lookup, (passed) => passed || fail(run, spec, value, site));
}

function evaluateEach(run: Run, spec: Spec, judge: JudgeOf<'each'>, value: unknown, site: Site): Outcome {
  if (!isCollection(value) || (judge.keys.length > 0 && !isMap(value))) {
    return judge.lenient === true || fail(run, spec, value, site);
  }
  let outcome: Outcome = true;
  forEachElement(
    value,
    (element, segment, key) => {
      const at: Site = { ...site, inElement: true, path: { parent: site.path, key: segment, element: true } };
      for (const part of judge.keys) outcome = run.both(outcome, evaluate(run, part, key, at));
      for (const part of judge.parts) outcome = run.both(outcome, evaluate(run, part, element, at));
    },
    () => run.stopped,
  );
  return outcome;
}

function evaluateComposition(run: Run, spec: Spec, judge: JudgeOf<'composition'>, value: unknown, site: Site): Outcome {
  const { mode, single } = judge;
  if (mode === 'all' && !single) {
    return judge.parts.reduce<Outcome>((all, part) => run.both(all, evaluate(run, part, value, site)), true);
  }
  const parts = [...judge.parts.filter((part) => !usesDatabase(part)), ...judge.parts.filter(usesDatabase)];
  const held: Finding[] = [];
  const decisive = mode !== 'all';
  const findDecisive = (index: number): Outcome =>
    index < parts.length &&
    run.after(
      // A part that never saw the value has not matched it.
      evaluate(run, parts[index], value, { ...site, held }, mode !== 'none'),
      (passed) => passed === decisive || findDecisive(index + 1),
    );
  return run.after(findDecisive(0), (found) => {
    if (found === (mode === 'any')) return true;
    if (single || mode === 'none') return fail(run, spec, value, site);
    for (const finding of held) fail(run, finding.spec, finding.value, { ...site, path: finding.path }, finding.report);
    return false;
  });
}

function isUnchanged({ node: { subject }, rule }: Site): boolean {
  return subject?.operation !== 'update' || !subject.changed(rule.property as string);
}

/** Whether the constraint's `when` lets it run. */
export function applies(run: Run, spec: Spec, site: Site): boolean {
  const { when } = spec.options;
  if (!when) return true;
  const result: unknown = when(site.object as Fields, new RuleContext(run, site, spec.params));
  if (!isThenable(result)) return Boolean(result);
  result.then(undefined, () => undefined);
  throw mistake('ASYNC_RULE', spec, site, 'has a "when" that is asynchronous. Move that test into the constraint.');
}

/**
 * Judges one value by one constraint, and records what it finds.
 *
 * @param ifSkipped the outcome where the constraint does not apply
 */
export function evaluate(run: Run, spec: Spec, value: unknown, site: Site, ifSkipped = true): Outcome {
  if (value == null && !spec.nulls) return ifSkipped;
  try {
    if (!applies(run, spec, site)) return ifSkipped;
  } catch (error) {
    return passIfUnknown(error) && ifSkipped;
  }
  const { judge } = spec;
  switch (judge.type) {
    case 'test':
      return judge.test(value) || fail(run, spec, value, site);
    case 'function':
    case 'class':
      return spec.database
        ? run.withDatabase(() => callUser(run, spec, judge, value, site))
        : callUser(run, spec, judge, value, site);
    case 'unchanged':
      return isUnchanged(site) || fail(run, spec, value, site);
    case 'lookup':
      return lookUp(run, spec, value, site);
    case 'each':
      return evaluateEach(run, spec, judge, value, site);
    case 'composition':
      return evaluateComposition(run, spec, judge, value, site);
    case 'cascade':
      throw mistake('WRONG_PLACE', spec, site, 'cannot cascade from here. Declare it on a property.');
  }
}
