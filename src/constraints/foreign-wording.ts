import { isObject } from '../model/objects';

/** This is an issue of a Standard Schema. The last two are no part of the standard. */
export interface ForeignIssue {
  readonly message: string;
  readonly path?: readonly unknown[] | undefined;
  /** valibot prints the value here. */
  readonly received?: unknown;
  /** arktype prints the value here. */
  readonly actual?: unknown;
}

/** These are the ways in which a message ends with the value. */
const ENDINGS = [' but received %', ': Received %', ' (was %)'];

/** These say what kind of value it is, and nothing of its content. */
const KIND = /^(?:undefined|null|missing|Object|Array|an? [a-z]+)$/;

function isQuotedIn(message: string, value: unknown): boolean {
  if (typeof value !== 'string' || value === '' || value.length > message.length) return false;
  return [JSON.stringify(value), ...['"', "'", '`'].map((mark) => mark + value + mark)].some((quote) =>
    message.includes(quote),
  );
}

/**
 * Returns the schema's words without the rejected value, which must stay out of responses and logs. It is `undefined`
 * where the value cannot be cut out, as in the middle of a translated sentence.
 */
export function wordingOf(issue: ForeignIssue, root: unknown, path: readonly (string | number)[]): string | undefined {
  const { message, received, actual } = issue;
  const printed = received ?? actual;
  const value = path.reduce((owner, key) => (isObject(owner) ? owner[key] : undefined), root);
  if (typeof printed !== 'string' || KIND.test(printed)) return isQuotedIn(message, value) ? undefined : message;
  const ending = ENDINGS.map((form) => form.replace('%', () => printed)).find((text) => message.endsWith(text));
  const rest = ending === undefined ? message : message.slice(0, -ending.length);
  // A short number is as likely to be a bound that the message names.
  const isShown = ending === undefined && printed.length > 2 && message.includes(printed);
  return isShown || isQuotedIn(rest, value) ? undefined : rest;
}
