import type { ConstraintValidator, ValidatorClass } from '../model/context';
import { isThenable } from '../model/objects';
import type { JudgeOf, Spec } from '../model/spec';
import { takesArguments } from '../model/target';
import { GO_ASYNC, fail, mistake } from './failure';
import type { Outcome } from './outcome';
import { RuleContext } from './rule-context';
import type { Site } from './rule-context';
import type { RunState } from './run-state';
import { passIfUnknown } from './unknown-value';

/** Goes on with what the user's code gave, at once unless that is a promise. */
function withResult<T>(
  run: RunState,
  spec: Spec,
  site: Site,
  call: () => T | PromiseLike<T>,
  proceed: (result: T) => Outcome,
): Outcome {
  let result: T | PromiseLike<T>;
  try {
    result = call();
  } catch (error) {
    return passIfUnknown(error, site.node, site.rule);
  }
  if (!isThenable(result)) return proceed(result);
  const pending = run.scheduler.wait(result, proceed, (error) => passIfUnknown(error, site.node, site.rule));
  if (run.synchronous) throw mistake('ASYNC_RULE', spec, site, `is asynchronous. ${GO_ASYNC}`);
  return pending;
}

function conclude(run: RunState, spec: Spec, value: unknown, site: Site, ctx: RuleContext, result: unknown): boolean {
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

function instantiate(run: RunState, spec: Spec, site: Site, type: ValidatorClass, ctx: RuleContext): unknown {
  if (run.engine.resolve) return run.engine.resolve(type, ctx);
  if (!takesArguments(type)) return new type();
  const problem = `needs a ${type.name}, whose constructor takes arguments. Pass "resolve" to build it.`;
  throw mistake('NO_RESOLVER', spec, site, problem);
}

/** Validates a value with a function or a validator class. */
export function callUser(
  run: RunState,
  spec: Spec,
  judge: JudgeOf<'function' | 'class'>,
  value: unknown,
  site: Site,
): Outcome {
  const ctx = new RuleContext(run, site, spec.params);
  const judgeWith = (validator: Pick<JudgeOf<'function'>, 'validate'>): Outcome =>
    run.exclusively(() =>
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
