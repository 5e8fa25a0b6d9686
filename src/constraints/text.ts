import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { SOME_TEXT, exactly } from '../model/json-form';
import type { JsonForm } from '../model/json-form';
import type { ConstraintOptions } from '../model/spec';
import { EMAIL_PATTERN, IPV4_PATTERN, IPV6_PATTERN, SCHEME, isEmail, isIpv4, isIpv6, isUrl } from './addresses';
import { builtIn, isCount, isListOf, matching, onText } from './built-in';
import { ENDS_IN_TLD, HOSTNAME_PATTERN, isHostname } from './hosts';
import type { HostRules } from './hosts';
import { patternForm } from './pattern-form';
import { whyNoFormat, whyNoText } from './unreadable';
import { hasTag } from './values';

interface HostOptions<O = Fields> extends ConstraintOptions<O> {
  /** The domain must end in a name such as `.com`, so `localhost` fails. The default is `false`. */
  readonly requireTld?: boolean;
  /** Letters of any script pass, as in `bücher.example`. The default is `false`. */
  readonly international?: boolean;
}

interface UrlOptions<O = Fields> extends ConstraintOptions<O> {
  /** The default is `['http', 'https']`. */
  readonly protocols?: readonly string[];
}

interface UuidOptions<O = Fields> extends ConstraintOptions<O> {
  /** Versions go from 1 to 8. Without the list, any version and variant passes. */
  readonly versions?: readonly number[];
}

interface IpAddressOptions<O = Fields> extends ConstraintOptions<O> {
  /** By default, either version passes. */
  readonly version?: 4 | 6;
}

interface NormalizedOptions<O = Fields> extends ConstraintOptions<O> {
  /** The default is `'NFC'`. */
  readonly form?: 'NFC' | 'NFD' | 'NFKC' | 'NFKD';
}

/**
 * A pattern stands in for `format`, which one tool ignores and another reads more narrowly than these constraints do.
 */
const wholeText = (pattern: string): JsonForm => exactly({ type: 'string', pattern: `^(?:${pattern})$` });

/**
 * The expression finds a match in the text, as `RegExp.test` does: anchor it with `^` and `$` to match all of it.
 *
 * @example
 * \@Column() \@Pattern(/^[a-z-]+$/, { message: 'must be a slug' }) slug!: string;
 */
export function Pattern<O extends object = Fields>(
  regexp: RegExp,
  options: ConstraintOptions<O> = {},
): Constraint<string> {
  checkCall('Pattern', regexp, arguments.length, 2);
  demand('Pattern', hasTag(regexp, 'RegExp'), 'it needs a regular expression: Pattern(/^[a-z]+$/).');
  const { source, flags } = regexp;
  const copy = new RegExp(source, flags.replace('g', ''));
  const fromStart = (text: string): boolean => {
    copy.lastIndex = 0;
    return copy.test(text);
  };
  const test = copy.sticky ? onText(fromStart) : matching(copy);
  return builtIn(Pattern, 'Pattern', options, test, {
    params: { pattern: source, flags },
    json: patternForm(regexp),
    unreadable: whyNoText,
  });
}

/** @param pattern matches what `accepts` does with neither option */
function withHost(
  kind: object,
  code: string,
  options: object,
  accepts: (text: string, rules: HostRules) => boolean,
  pattern: string,
): Constraint<string> {
  const { requireTld, international }: HostOptions = { ...options };
  const rules = { requireTld, international };
  for (const [name, flag] of Object.entries(rules)) {
    demand(code, flag === undefined || typeof flag === 'boolean', `"${name}" must be true or false.`);
  }
  const whyMistyped = whyNoFormat((text) => accepts(text, rules));
  const whyNoHost = (value: unknown): string | undefined => {
    if (typeof value !== 'string') return undefined;
    if (requireTld && accepts(value, { international })) return 'Unreadable.tld';
    if (!/[^!-~]/.test(value)) return undefined;
    return accepts(value, { international: true }) ? 'Unreadable.international' : whyMistyped(value);
  };
  return builtIn(kind, code, options, (value) => typeof value === 'string' && accepts(value, rules), {
    params: rules,
    own: Object.keys(rules),
    json: international ? SOME_TEXT : wholeText(requireTld ? ENDS_IN_TLD + pattern : pattern),
    unreadable: whyNoHost,
  });
}

/**
 * The text is one email address as RFC 5321 defines it, with no display name. By default `root@localhost` passes, and
 * `info@bücher.example` does not. The options change both.
 *
 * @example
 * \@Column() \@Email({ requireTld: true, international: true }) email!: string;
 */
export function Email<O extends object = Fields>(options: HostOptions<O> = {}): Constraint<string> {
  checkCall('Email', options, arguments.length);
  return withHost(Email, 'Email', options, isEmail, EMAIL_PATTERN);
}

/**
 * The text is the name of a host, with no protocol, port or final dot. An IP address is no name.
 *
 * @example
 * \@Column() \@Hostname({ requireTld: true }) domain!: string; // 'shop.example.com'
 */
export function Hostname<O extends object = Fields>(options: HostOptions<O> = {}): Constraint<string> {
  checkCall('Hostname', options, arguments.length);
  return withHost(Hostname, 'Hostname', options, isHostname, HOSTNAME_PATTERN);
}

/**
 * The text is an absolute URL with one of the protocols, a well-formed host and no white space.
 *
 * @example
 * \@Column() \@Url({ protocols: ['https'] }) website!: string;
 */
export function Url<O extends object = Fields>(options: UrlOptions<O> = {}): Constraint<string> {
  checkCall('Url', options, arguments.length);
  const { protocols: given = ['http', 'https'] } = { ...options };
  demand('Url', isListOf(given, matching(SCHEME)), `"protocols" must list names with no colon: ['https'].`);
  const protocols = given.map((protocol) => protocol.toLowerCase());
  const accepts = (text: string): boolean => isUrl(text, protocols);
  return builtIn(Url, 'Url', options, onText(accepts), {
    params: { protocols },
    own: ['protocols'],
    json: SOME_TEXT,
    unreadable: whyNoFormat(accepts),
  });
}

/**
 * The text is a UUID with its hyphens, in either letter case.
 *
 * @example
 * \@Uuid({ versions: [4] }) requestId!: string;
 */
export function Uuid<O extends object = Fields>(options: UuidOptions<O> = {}): Constraint<string> {
  checkCall('Uuid', options, arguments.length);
  const { versions } = { ...options };
  const isVersion = (version: unknown): boolean => isCount(version) && version >= 1 && version <= 8;
  demand('Uuid', versions === undefined || isListOf(versions, isVersion), '"versions" must list some of 1 to 8: [4].');
  const hex = '[0-9a-fA-F]';
  const [version, variant] = versions ? [`[${versions.join('')}]`, '[89abAB]'] : [hex, hex];
  const pattern = `${hex}{8}-${hex}{4}-${version}${hex}{3}-${variant}${hex}{3}-${hex}{12}`;
  const test = matching(new RegExp(`^${pattern}$`));
  return builtIn(Uuid, 'Uuid', options, test, {
    unreadable: whyNoFormat(test),
    json: wholeText(pattern),
    params: { versions },
    own: ['versions'],
    variant: () => versions && 'versions',
  });
}

/**
 * The text is an IP address, with no prefix length, port or zone.
 *
 * @example
 * \@Column('inet') \@IpAddress({ version: 4 }) address!: string;
 */
export function IpAddress<O extends object = Fields>(options: IpAddressOptions<O> = {}): Constraint<string> {
  checkCall('IpAddress', options, arguments.length);
  const { version } = { ...options };
  demand('IpAddress', [undefined, 4, 6].includes(version), '"version" must be 4 or 6. For either, leave it out.');
  const test = onText((text) => (version !== 6 && isIpv4(text)) || (version !== 4 && isIpv6(text)));
  return builtIn(IpAddress, 'IpAddress', options, test, {
    params: { version },
    own: ['version'],
    json: wholeText(version === 4 ? IPV4_PATTERN : version === 6 ? IPV6_PATTERN : `${IPV4_PATTERN}|${IPV6_PATTERN}`),
    variant: () => version && 'version',
    unreadable: whyNoFormat(test),
  });
}

const PIECE = 128;
/** Pieces overlap by two code points, so that every pair of neighbours shares a piece. */
const OVERLAP = 4;

/**
 * `normalize` takes quadratic time to sort a long run of combining marks. Every piece of a normalized text is
 * normalized too, so short pieces find marks that are out of order first.
 */
function isNormalized(text: string, form: string): boolean {
  for (let at = 0; text.length > PIECE && at < text.length; at += PIECE - OVERLAP) {
    const piece = text.slice(at, at + PIECE);
    if (piece.normalize(form) !== piece) return false;
  }
  return text.normalize(form) === text;
}

/**
 * The text is in a Unicode normal form, so that texts which look alike compare alike.
 *
 * @example
 * \@Column() \@Normalized() \@IsUnique() handle!: string;
 */
export function Normalized<O extends object = Fields>(options: NormalizedOptions<O> = {}): Constraint<string> {
  checkCall('Normalized', options, arguments.length);
  const { form = 'NFC' } = { ...options };
  const known = ['NFC', 'NFD', 'NFKC', 'NFKD'].includes(form);
  demand('Normalized', known, `"form" must be 'NFC', 'NFD', 'NFKC' or 'NFKD'.`);
  const test = onText((text) => isNormalized(text, form));
  return builtIn(Normalized, 'Normalized', options, test, {
    params: { form },
    own: ['form'],
    json: SOME_TEXT,
    unreadable: whyNoText,
  });
}

/**
 * The text has none of the characters that SQL's `LIKE` treats specially: `%`, `_` and `\`.
 *
 * @example
 * \@NoWildcards() search?: string; // safe to put in Like(`${search}%`)
 */
export function NoWildcards<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('NoWildcards', options, arguments.length);
  const test = onText((text) => !/[%_\\]/.test(text));
  return builtIn(NoWildcards, 'NoWildcards', options, test, {
    json: wholeText(String.raw`[^%_\\]*`),
    unreadable: whyNoText,
  });
}
