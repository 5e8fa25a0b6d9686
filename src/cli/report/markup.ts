import { printable } from '../output';

/** This is HTML that is safe to put on a page. Anything else that an element is given is text, and is escaped. */
export class Markup {
  readonly html: string;

  constructor(html: string) {
    this.html = html;
  }
}

export type Content = Markup | string | false | undefined | readonly Content[];

type Attributes = Readonly<Record<string, string | boolean | undefined>>;

const EMPTY_ELEMENTS = ['meta', 'link', 'input', 'col'];

const escape = (text: string): string =>
  printable(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

function htmlOf(content: Content): string {
  if (content instanceof Markup) return content.html;
  if (typeof content === 'string') return escape(content);
  return content ? content.map(htmlOf).join('') : '';
}

/**
 * Makes an element.
 *
 * @param selector is its name with its classes, such as `span.count`. It never holds a user's text.
 */
export function element(selector: string, attributes: Attributes, ...children: Content[]): Markup {
  const [name, ...classes] = selector.split('.');
  const pairs = Object.entries({ class: classes.join(' ') || undefined, ...attributes }).map(([key, value]) =>
    typeof value === 'string' ? ` ${key}="${escape(value)}"` : value ? ` ${key}` : '',
  );
  const start = `<${name}${pairs.join('')}>`;
  return new Markup(EMPTY_ELEMENTS.includes(name) ? start : `${start}${htmlOf(children)}</${name}>`);
}

/** Makes an element that has no attributes but its classes. */
export const tag = (selector: string, ...children: Content[]): Markup => element(selector, {}, children);

/** A long name may break after a dot or an underscore, and between the words of camel case. */
export const breakable = (name: string): Content =>
  name
    .split(/(?<=[._])|(?<=[a-z])(?=[A-Z])/)
    .map((word, at) => [at > 0 && name.length > 20 && new Markup('<wbr>'), word]);
