import { ConstraintViolationError, createViolation, defineConstraint } from '../../core';
import type { Validator, Violation } from '../../core';
import { remember } from '../../internal';
import type { BuiltInReport } from '../../internal';
import type { Class } from '../values';
import type { Misfit } from './binder';

type Segments = Misfit['segments'];

/** A `Type` violation has the expected type as a parameter, for a bundle's own message. */
const TYPES: Readonly<Record<string, string | undefined>> = {
  IsNumber: 'number',
  IsBoolean: 'boolean',
  IsString: 'string',
  'Unreadable.number': 'number',
  'Unreadable.date': 'date',
  'Unreadable.calendar': 'date',
};

const wordings = new Map<string, Class>();

/** Returns a class whose `value` fails with the message of that key, which every language has. */
function wordingOf(problem: string): Class {
  return remember(wordings, problem, () => {
    const type = TYPES[problem];
    const Fails = defineConstraint({
      // A bundle that lacks the key of the problem words a wrong type as it does for a column.
      code: type ? 'ColumnType' : problem,
      defaults: type ? { type } : {},
      nulls: true,
      validate: (_value, ctx) => {
        ctx.report({ unreadable: problem } as BuiltInReport);
        return false;
      },
    });
    class Expected {
      @Fails({ code: type ? 'Type' : problem }) value: unknown;
    }
    return Expected;
  });
}

function moved(violation: Violation, path: Segments): Violation {
  const { code, message, template, params, payload, entity, value, root, object } = violation;
  const copy = createViolation({ path, code, message: () => message, params, payload, entity, value, root, object });
  return Object.assign(copy, { template });
}

export interface Findings {
  readonly misfits: readonly Misfit[];
  /** This holds what the rules refused. */
  readonly error: ConstraintViolationError | undefined;
  /** This many segments stand before the parameter's own value in the paths of that error. */
  readonly offset: number;
}

/**
 * Builds one error for all that is wrong with a parameter. A misfit replaces what the rules said about the same value.
 *
 * @param prefix the parameter's name, if it has one
 */
export async function refusalOf(
  validator: Validator,
  { misfits, error, offset }: Findings,
  prefix: Segments,
  limit: number,
): Promise<ConstraintViolationError> {
  const listed = misfits.slice(0, limit);
  const worded = new Map<string, Violation>();
  for (const problem of new Set(listed.map((misfit) => misfit.problem))) {
    const [wording] = await validator.validateValue(wordingOf(problem), 'value', null);
    delete wording.entity;
    worded.set(problem, wording);
  }
  const misfitting = new Set(listed.map(({ segments }) => JSON.stringify(segments)));
  const violations = [
    ...listed.map(({ segments, problem }) => moved(worded.get(problem) as Violation, [...prefix, ...segments])),
    ...(error?.violations ?? [])
      .filter(({ segments }) => !misfitting.has(JSON.stringify(segments.slice(offset))))
      .map((violation) => moved(violation, [...prefix, ...violation.segments.slice(offset)])),
  ];
  const truncated = error?.truncated === true || Math.max(misfits.length, violations.length) > limit;
  return new ConstraintViolationError(violations.slice(0, limit), { truncated });
}
