// Each check bounds the length first, so that no pattern or parser meets a long string.

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = new RegExp(String.raw`^(?:${OCTET}\.){3}${OCTET}$`);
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

const ATOM = "[\\w!#$%&'*+/=?^`{|}~-]+";
const LOCAL_PART = String.raw`(?:${ATOM}(?:\.${ATOM})*|"(?:[ !#-[\]-~]|\\[ -~])*")`;
const LABEL = String.raw`[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?`;
const AT_DOMAIN = new RegExp(String.raw`^${LOCAL_PART}@${LABEL}(?:\.${LABEL})*$`, 'i');
const AT_ADDRESS = new RegExp(String.raw`^${LOCAL_PART}@\[(IPv6:)?([\da-f:.]+)\]$`, 'i');
const LONGEST_EMAIL = 254;
const LONGEST_LOCAL_PART = 64;

/** A `Mailbox` of RFC 5321. */
export function isEmail(text: string): boolean {
  if (text.length > LONGEST_EMAIL) return false;
  if (text.length > LONGEST_LOCAL_PART && text.lastIndexOf('@') > LONGEST_LOCAL_PART) return false;
  if (AT_DOMAIN.test(text)) return true;
  const literal = AT_ADDRESS.exec(text);
  return literal !== null && (literal[1] ? isIpv6 : isIpv4)(literal[2]);
}

export const SCHEME = /^[a-z][a-z\d+.-]*$/i;
const URL_START = /^([^:]+):(?=.)(?:\/\/([^/?#]*))?/;
/** The URL parser drops or rewrites these, so the stored text would not be what it approved. */
const REPAIRED = /[\s\\\p{Cc}]/u;
const NEEDS_HOST = ['http', 'https', 'ws', 'wss', 'ftp'];
/** Encoding an international host name takes quadratic time. */
const LONGEST_AUTHORITY = 2048;

/** An absolute URL that the WHATWG parser takes as it is written. */
export function isUrl(text: string, protocols: readonly string[]): boolean {
  const [, scheme = '', authority = ''] = URL_START.exec(text) ?? [];
  const protocol = scheme.toLowerCase();
  if (!protocols.includes(protocol) || authority.length > LONGEST_AUTHORITY || REPAIRED.test(text)) return false;
  if (authority === '' && NEEDS_HOST.includes(protocol)) return false;
  try {
    // Any path, query or fragment parses, so the parser gets only the start.
    new URL(authority === '' ? `${scheme}:/` : `${scheme}://${authority}`);
    return true;
  } catch {
    return false;
  }
}
