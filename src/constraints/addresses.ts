// Each check bounds the length first, so that no pattern or parser meets a long string.
import { DOMAIN_PATTERN as DOMAIN, hasTld, toAsciiDomain } from './hosts';
import type { HostRules } from './hosts';
import { INVISIBLE } from './invisible';

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
export const IPV4_PATTERN = String.raw`(?:${OCTET}\.){3}${OCTET}`;
const IPV4 = new RegExp(`^${IPV4_PATTERN}$`);
const HEXTET = /^[\da-f]{1,4}$/i;
const LONGEST_IPV6 = 45;

export function isIpv4(text: string): boolean {
  return IPV4.test(text);
}

export function isIpv6(text: string): boolean {
  if (text.length > LONGEST_IPV6) return false;
  const last = text.lastIndexOf(':') + 1;
  // An IPv4 address at the end stands for two groups.
  const halves = (isIpv4(text.slice(last)) ? `${text.slice(0, last)}0:0` : text).split('::');
  const groups = halves.flatMap((half) => (half === '' ? [] : half.split(':')));
  const complete = halves.length === 1 ? groups.length === 8 : halves.length === 2 && groups.length < 8;
  return complete && groups.every((group) => HEXTET.test(group));
}

const GROUP = String.raw`[\da-fA-F]{1,4}`;
const groupsUpTo = (most: number): string => (most === 0 ? '' : `(?:(?:${GROUP}:){0,${most - 1}}${GROUP})?`);
const GROUPS_BEFORE_LAST_TWO = [
  `(?:${GROUP}:){6}`,
  ...[0, 1, 2, 3, 4, 5].map((before) => `${groupsUpTo(before)}::(?:${GROUP}:){${5 - before}}`),
].join('|');

/** This pattern matches what `isIpv6` accepts, by the grammar of RFC 3986. */
export const IPV6_PATTERN = `(?:(?:${GROUPS_BEFORE_LAST_TWO})(?:${GROUP}:${GROUP}|${IPV4_PATTERN})|${groupsUpTo(6)}::${GROUP}|${groupsUpTo(7)}::)`;

const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const LOCAL_PART = String.raw`(?:${ATOM}(?:\.${ATOM})*|"(?:[ !#-[\]-~]|\\[ -~])*")`;
const AT_DOMAIN = new RegExp(`^${LOCAL_PART}@${DOMAIN}$`);
const AT_ADDRESS = new RegExp(String.raw`^${LOCAL_PART}@\[(IPv6:)?([\da-f:.]+)\]$`, 'i');
const LONGEST_EMAIL = 254;
const LONGEST_LOCAL_PART = 64;

/** This pattern matches what `isMailbox` accepts. */
export const EMAIL_PATTERN =
  `(?=.{0,${LONGEST_EMAIL}}$)(?=.{1,${LONGEST_LOCAL_PART}}@[^@]*$)` +
  String.raw`${LOCAL_PART}@(?:${DOMAIN}|\[(?:${IPV4_PATTERN}|[Ii][Pp][Vv]6:${IPV6_PATTERN})\])`;

/** Accepts a `Mailbox` of RFC 5321. */
function isMailbox(text: string): boolean {
  if (text.length > LONGEST_EMAIL) return false;
  if (text.length > LONGEST_LOCAL_PART && text.lastIndexOf('@') > LONGEST_LOCAL_PART) return false;
  if (AT_DOMAIN.test(text)) return true;
  const literal = AT_ADDRESS.exec(text);
  return literal !== null && (literal[1] ? isIpv6 : isIpv4)(literal[2]);
}

/** Returns an ASCII address that is valid just where this one of RFC 6531 is. Its limits count the bytes of UTF-8. */
function toAsciiMailbox(text: string): string {
  const at = text.lastIndexOf('@');
  if (text.length > LONGEST_EMAIL || at < 0) return '';
  const [local, domain] = [text.slice(0, at), text.slice(at + 1)];
  const standIn = (character: string): string => {
    const point = character.codePointAt(0) as number;
    const isUsable = !INVISIBLE.test(character) && !/\p{Surrogate}/u.test(character);
    return isUsable ? 'a'.repeat(point < 0x800 ? 2 : point < 0x10000 ? 3 : 4) : '\0';
  };
  return `${local.replace(/[^\0-\x7f]/gu, standIn)}@${domain.startsWith('[') ? domain : toAsciiDomain(domain)}`;
}

export function isEmail(text: string, { requireTld, international }: HostRules): boolean {
  const ascii = international ? toAsciiMailbox(text) : text;
  return isMailbox(ascii) && (!requireTld || hasTld(ascii));
}

export const SCHEME = /^[a-z][a-z\d+.-]*$/i;
const URL_START = /^([^:]+):(?=.)(?:\/\/([^/?#]*))?/;
/** The URL parser drops or rewrites these, so the stored text would not be what it approved. */
const REPAIRED = /[\s\\\p{Cc}]/u;
const NEEDS_HOST = ['http', 'https', 'ws', 'wss', 'ftp'];
/** Encoding an international host name takes quadratic time. */
const LONGEST_AUTHORITY = 2048;

/** Names in Docker and in DNS records may hold an underscore, and a dot may end them. */
const URL_HOST = /^(?=.{1,254}$)(?:[\w-]{1,63}(?:\.|$))+$/;

/** The parser takes such a host as it is, so it need not be asked. */
const PLAIN_HOST = /^(?=.{1,253}$)(?!.*--)(?:[a-z\d-]{1,63}\.)*[a-z]{1,63}$/;

/** The parser takes nearly any host, such as `example,com`, and reads `10.0.1` as `10.0.0.1`. */
function isWellTyped(authority: string, parsed: string): boolean {
  const written = authority.slice(authority.lastIndexOf('@') + 1).replace(/:\d*$/, '');
  if (isIpv4(parsed)) return written === parsed;
  return parsed.startsWith('[') || (URL_HOST.test(parsed) && !written.includes('%'));
}

/** Accepts an absolute URL that the WHATWG parser takes as it is written. */
export function isUrl(text: string, protocols: readonly string[]): boolean {
  const [, scheme = '', authority = ''] = URL_START.exec(text) ?? [];
  const protocol = scheme.toLowerCase();
  if (!protocols.includes(protocol) || authority.length > LONGEST_AUTHORITY || REPAIRED.test(text)) return false;
  if (PLAIN_HOST.test(authority)) return true;
  const needsHost = NEEDS_HOST.includes(protocol);
  if (authority === '' ? needsHost : INVISIBLE.test(authority)) return false;
  try {
    // Any path, query or fragment parses, so the parser gets only the start.
    const { hostname } = new URL(authority === '' ? `${scheme}:/` : `${scheme}://${authority}`);
    return !needsHost || isWellTyped(authority, hostname);
  } catch {
    return false;
  }
}
