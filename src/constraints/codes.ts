import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import { SOME_TEXT, roughly } from '../model/json-form';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, onText } from './built-in';
import { zoneOf } from './calendar';
import { whyNoFormat } from './unreadable';

const MOST_REMEMBERED = 2000;

/** Intl takes microseconds to answer, and an application meets the same few codes again and again. */
function remembering(accepts: (text: string) => boolean): (text: string) => boolean {
  const accepted = new Set<string>();
  return (text) => {
    if (accepted.has(text)) return true;
    if (!accepts(text)) return false;
    if (accepted.size < MOST_REMEMBERED) accepted.add(text);
    return true;
  };
}

const hasName = (type: 'region' | 'language', code: string): boolean =>
  new Intl.DisplayNames('en', { type, fallback: 'none' }).of(code) !== undefined;

/** Intl also names these unions, test codes and islands, which ISO 3166 does not assign. */
const NO_COUNTRIES = /AC|CP|CQ|DG|EA|EU|EZ|IC|QO|TA|UN|XA|XB|ZZ/;

const isCountry = remembering(
  (text) =>
    /^[A-Z]{2}$/.test(text) &&
    !NO_COUNTRIES.test(text) &&
    // Intl replaces a code that is withdrawn or informal, such as SU or UK.
    new Intl.Locale(`und-${text}`).region === text &&
    hasName('region', text),
);

/** ISO 4217 has these funds, units of account and metals, which Intl leaves out of its list. */
const UNLISTED_CURRENCIES = 'BOV CHE CHW CLF COU MXV USN UYI UYW VED XAG XAU XBA XBB XBC XBD XPD XPT XUA';
let currencies: ReadonlySet<string> | undefined;

function isCurrency(text: string): boolean {
  currencies ??= new Set([...Intl.supportedValuesOf('currency'), ...UNLISTED_CURRENCIES.split(' ')]);
  return currencies.has(text);
}

const isLanguageTag = remembering((text) => {
  if (!/^[a-z]{2,3}(?:-[a-z\d-]{1,250})?$/i.test(text)) return false;
  try {
    Intl.getCanonicalLocales(text);
  } catch {
    return false;
  }
  // Intl knows every language with two letters, but few of the thousands with three.
  const [language] = text.split('-');
  return language.length === 3 || hasName('language', language);
});

/** Intl also takes offsets, and abbreviations that IANA does not have: its `BST` is Bangladesh. */
const ZONE_NAME = /^(?!SystemV\/)(?:[a-z][\w+/-]{3,63}|GB|NZ|UTC|UCT|GMT|[CEMW]ET|[EHM]ST|PRC|RO[CK])$/i;

const isTimeZone = remembering((text) => ZONE_NAME.test(text) && zoneOf(text) !== undefined);

function coded(
  kind: object,
  code: string,
  options: object,
  accepts: (text: string) => boolean,
  pattern?: string,
): Constraint<string> {
  const json = pattern === undefined ? SOME_TEXT : roughly({ type: 'string', pattern });
  return builtIn(kind, code, options, onText(accepts), { json, unreadable: whyNoFormat(accepts) });
}

/**
 * The text is a country's code of ISO 3166-1, in two capitals. `XK`, for Kosovo, passes too.
 *
 * @example
 * \@Column('char', { length: 2 }) \@CountryCode() country!: string; // 'GB' passes, 'UK' and 'gb' do not
 */
export function CountryCode<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('CountryCode', options, arguments.length);
  return coded(CountryCode, 'CountryCode', options, isCountry, '^[A-Z]{2}$');
}

/**
 * The text is a currency's code of ISO 4217, in three capitals.
 *
 * @example
 * \@Column('char', { length: 3 }) \@CurrencyCode() currency!: string; // 'EUR'
 */
export function CurrencyCode<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('CurrencyCode', options, arguments.length);
  return coded(CurrencyCode, 'CurrencyCode', options, isCurrency, '^[A-Z]{3}$');
}

/**
 * The text is a language tag of BCP 47 that `Intl` can use.
 *
 * @example
 * \@Column() \@LanguageTag() locale!: string; // 'de' and 'pt-BR' pass, 'pt_BR' and 'german' do not
 */
export function LanguageTag<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('LanguageTag', options, arguments.length);
  return coded(LanguageTag, 'LanguageTag', options, isLanguageTag);
}

/**
 * The text is the IANA name of a time zone, in any letter case.
 *
 * @example
 * \@Column() \@TimeZone() zone!: string; // 'Europe/Berlin' and 'UTC' pass, '+01:00' and 'PST' do not
 */
export function TimeZone<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('TimeZone', options, arguments.length);
  return coded(TimeZone, 'TimeZone', options, isTimeZone);
}
