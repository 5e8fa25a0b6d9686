import type { Message, Params } from '../model/context';
import { isObject } from '../model/objects';
import { toPlainData } from '../model/plain-data';
import { rememberByLocale } from './locale';

/** A placeholder is `{name}`, or `{name, plural, one {# item} other {# items}}`. Anything else in braces is text. */
const PLACEHOLDER = /\{(\w+)(?:, ?plural,((?: ?=?\w+ ?\{[^{}]*\})+) ?)?\}/g;
const BRANCH = /(=?\w+) ?\{([^{}]*)\}/g;

interface Formats {
  readonly number: Intl.NumberFormat;
  readonly plural: Intl.PluralRules;
}

const formats = new Map<string, Formats>();

function formatsFor(locale: string): Formats {
  return rememberByLocale(formats, locale, () => ({
    number: new Intl.NumberFormat(locale, { maximumSignificantDigits: 21 }),
    plural: new Intl.PluralRules(locale),
  }));
}

function formatValue(value: unknown, locale: string): string {
  if (typeof value === 'number') return formatsFor(locale).number.format(value);
  if (typeof value === 'bigint') return value.toLocaleString(locale);
  // A rule may report data as a parameter, and data can break String() with a key named toString.
  const plain = toPlainData(value);
  return isObject(plain) ? JSON.stringify(plain) : String(plain ?? value);
}

/** A list holds choices, so its numbers are shown as they must be typed. Their commas would also blur the list. */
function formatList(value: unknown, locale: string): string {
  if (!Array.isArray(value)) return formatValue(value, locale);
  const isNumber = (item: unknown): boolean => typeof item === 'number' || typeof item === 'bigint';
  return value.map((item) => (isNumber(item) ? String(item) : formatValue(item, locale))).join(', ');
}

function formatPlural(value: unknown, branches: string, locale: string): string {
  const texts = new Map([...branches.matchAll(BRANCH)].map(([, name, text]) => [name, text]));
  const count = Number(isObject(value) ? NaN : value);
  const text = texts.get(`=${count}`) ?? texts.get(formatsFor(locale).plural.select(count)) ?? texts.get('other');
  return (text ?? '#').replaceAll('#', () => formatValue(value, locale));
}

export function placeholdersOf(template: string): string[] {
  return Array.from(template.matchAll(PLACEHOLDER), ([, name]) => name);
}

export interface Rendered {
  readonly message: string;
  readonly template: string;
}

/** Fills in one pass, so a parameter's text is never read as a template. */
export function renderMessage(message: Message, params: Params, locale: string): Rendered {
  if (typeof message === 'function') {
    const text = message(params, locale);
    return { message: text, template: text };
  }
  const text = message.replace(PLACEHOLDER, (placeholder, name: string, branches: string | undefined) => {
    if (!Object.hasOwn(params, name) || params[name] === undefined) return placeholder;
    return branches === undefined ? formatList(params[name], locale) : formatPlural(params[name], branches, locale);
  });
  return { message: text, template: message };
}
