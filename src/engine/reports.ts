import type { Segment } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { checkOptions } from '../model/options';
import { remember } from '../model/remember';
import type { ConstraintViolationError } from './errors';
import type { Violation } from './violation';

/**
 * The body of an HTTP error as RFC 9457 defines it. Send it as `application/problem+json`.
 *
 * @example
 * const { errors }: ProblemDetails = toProblemDetails(error);
 * // [{ pointer: '#/email', detail: 'is already taken', code: 'IsUnique' }]
 */
export interface ProblemDetails {
  type: string;
  title: string;
  status: number;
  detail: string;
  errors: { pointer: string; detail: string; code: string }[];
  /** There were more violations than are listed. */
  truncated?: true;
}

type Refusal = ConstraintViolationError | readonly Violation[];

/** With the type `about:blank`, RFC 9457 wants the status's own phrase as the title. */
const TITLES: Readonly<Record<number, string>> = {
  400: 'Bad Request',
  403: 'Forbidden',
  404: 'Not Found',
  409: 'Conflict',
  412: 'Precondition Failed',
  413: 'Content Too Large',
  422: 'Unprocessable Content',
  500: 'Internal Server Error',
};

function violationsIn(owner: string, refusal: Refusal): readonly Violation[] {
  const violations: unknown = Array.isArray(refusal) ? refusal : (refusal as ConstraintViolationError)?.violations;
  if (Array.isArray(violations)) return violations as Violation[];
  throw invalidParameter(owner, 'it takes a ConstraintViolationError or a list of violations.');
}

/**
 * Returns an RFC 6901 pointer, as a URI fragment. A lone surrogate has no UTF-8 form, so it becomes the replacement
 * character.
 */
function pointerTo(segments: readonly Segment[]): string {
  const tokens = segments.map((segment) => String(segment).replaceAll('~', '~0').replaceAll('/', '~1'));
  return `#${encodeURI(['', ...tokens].join('/').replace(/\p{Surrogate}/gu, '\uFFFD')).replaceAll('#', '%23')}`;
}

/**
 * Turns violations into the body of an HTTP error, with status 422 by default. Where an array was written, each pointer
 * starts with its row: `#/2/email`.
 *
 * @example
 * response.status(422).type('application/problem+json').json(toProblemDetails(error));
 */
export function toProblemDetails(refusal: Refusal, options: { readonly status?: number } = {}): ProblemDetails {
  checkOptions('toProblemDetails', options, ['status']);
  const { status = 422 } = options;
  if (!Number.isInteger(status) || status < 100 || status > 599) {
    throw invalidParameter('toProblemDetails', '"status" must be an HTTP status, such as 400.');
  }
  const errors = violationsIn('toProblemDetails', refusal).map(({ index, segments, message, code }) => ({
    pointer: pointerTo(index === undefined ? segments : [index, ...segments]),
    detail: message,
    code,
  }));
  return {
    type: 'about:blank',
    title: TITLES[status] ?? 'Validation Failed',
    status,
    detail: 'The data is not valid.',
    errors,
    ...('truncated' in refusal && refusal.truncated && { truncated: true }),
  };
}

/**
 * Returns the messages for each path, as a form shows them. Where an array was written, paths start with the row:
 * `[2].email`.
 *
 * @example
 * toFieldErrors(error); // { email: ['is already taken'], 'lines[1].sku': ['must not be blank'] }
 */
export function toFieldErrors(refusal: Refusal): Record<string, string[]> {
  const fields = new Map<string, string[]>();
  for (const { index, path, message } of violationsIn('toFieldErrors', refusal)) {
    const row = index === undefined ? '' : `[${index}]${path === '' || path.startsWith('[') ? '' : '.'}`;
    remember(fields, row + path, () => []).push(message);
  }
  return Object.fromEntries(fields);
}
