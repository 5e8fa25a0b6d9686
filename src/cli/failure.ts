import { unescape } from 'node:querystring';
import { stripVTControlCharacters } from 'node:util';
import { isObject } from '../model/objects';

const IN_URL = /(\b[a-z][a-z\d+.-]{0,30}:\/\/[^\s:/@]*:)(\S+)(?=@)/gi;
const IN_SOURCE = /password\W{1,8}?(['"`])(.+?)\1/gi;

const passwords = new Set<string>();

/** Learns the passwords in a file's text, which a compiler's error may quote, or in a data source's options. */
export function hidePasswordsIn(value: unknown): void {
  if (typeof value === 'string') {
    for (const [, , password] of [...value.matchAll(IN_URL), ...value.matchAll(IN_SOURCE)]) {
      passwords.add(password).add(unescape(password));
    }
  } else if (isObject(value)) {
    const { password, url, connectionString, extra, replication, master, slaves } = value;
    if (typeof password === 'string') passwords.add(password);
    [url, connectionString, extra, replication, master, slaves].flat().forEach(hidePasswordsIn);
  }
}

function redact(text: string): string {
  const known = [...passwords].filter(Boolean).map((password) => password.replace(/[^\w\s]/g, '\\$&'));
  const bare = text.replace(IN_URL, '$1***').replace(/(\bpassword=)[^\s&]+/gi, '$1***');
  // Passwords are hidden as whole words, so that a short one does not eat the message.
  return known.reduce((rest, password) => rest.replace(new RegExp(`(?<!\\w)${password}(?!\\w)`, 'g'), '***'), bare);
}

function messageOf(error: unknown): string {
  if (!isObject(error)) return String(error);
  // A host with several addresses fails with one error for each, and no message of its own.
  if (!error.message && Array.isArray(error.errors)) return messageOf(error.errors[0]);
  return String(error.message || error.code || error.name || 'unknown error');
}

/** Returns one line, with no password. A compiler's code frame comes on later lines, and is left out. */
export function describeFailure(error: unknown): string {
  const lines = redact(stripVTControlCharacters(messageOf(error)))
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  return lines.slice(0, lines[0]?.endsWith(':') ? 2 : 1).join(' ');
}

/** Says what was being done when the work failed. */
export async function attempt<T>(what: string, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw new Error(`${what}: ${describeFailure(error)}`, { cause: error });
  }
}
