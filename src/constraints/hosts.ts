// Each check bounds the length first, so that no pattern or parser meets a long string.
import { INVISIBLE } from './invisible';

const LABEL = String.raw`[a-zA-Z\d](?:[a-zA-Z\d-]{0,61}[a-zA-Z\d])?`;
export const DOMAIN_PATTERN = String.raw`${LABEL}(?:\.${LABEL})*`;
const DOMAIN = new RegExp(`^${DOMAIN_PATTERN}$`);
const LONGEST_HOST = 253;

/** This looks ahead to the end of the text, for a dot and a name such as `com` or `xn--p1ai`. */
export const ENDS_IN_TLD = String.raw`(?=.*\.(?:[a-zA-Z]{2,63}|[xX][nN]--[a-zA-Z\d-]{1,59})$)`;
const HAS_TLD = new RegExp(`^${ENDS_IN_TLD}`);

/** A last label of digits would make it an IP address. */
export const HOSTNAME_PATTERN = String.raw`(?=.{1,${LONGEST_HOST}}$)(?!(?:.*\.)?\d+$)${DOMAIN_PATTERN}`;
const HOSTNAME = new RegExp(`^${HOSTNAME_PATTERN}$`);

/** Some scripts write these marks inside a word, as Catalan does the middle dot. */
const INTERNATIONAL_LABEL = /^(?!-)[\p{L}\p{M}\p{N}\u00b7\u0375\u05f3\u05f4\u0f0b\u30fb-]+(?<!-)$/u;

export interface HostRules {
  readonly requireTld?: boolean;
  readonly international?: boolean;
}

/** Returns the name as DNS holds it: `xn--bcher-kva.example` for `bücher.example`. It is `''` for what is no name. */
export function toAsciiDomain(text: string): string {
  if (text.length > LONGEST_HOST) return '';
  if (DOMAIN.test(text)) return text;
  if (INVISIBLE.test(text) || !text.split('.').every((label) => INTERNATIONAL_LABEL.test(label))) return '';
  try {
    return new URL(`http://${text}`).hostname;
  } catch {
    return '';
  }
}

export function hasTld(ascii: string): boolean {
  return HAS_TLD.test(ascii);
}

/** Accepts a host name of RFC 1123. */
export function isHostname(text: string, { requireTld, international }: HostRules): boolean {
  const ascii = international ? toAsciiDomain(text) : text;
  return HOSTNAME.test(ascii) && (!requireTld || hasTld(ascii));
}
