import type { Message, Params } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { isObject } from '../model/objects';
import type { BuiltInReport, Spec } from '../model/spec';
import { fallbacksOf, parseLocale, rememberByLocale, safeLocale } from './locale';
import { placeholdersOf, renderMessage } from './template';
import type { Rendered } from './template';

/**
 * The messages of one language, by the code of their constraint. A key such as `'Size.min'` words one variant, and
 * falls back to `'Size'`.
 *
 * @example
 * const nl: MessageBundle = { NotNull: 'is verplicht', 'Size.min': 'moet minstens {min} tekens hebben' };
 * installValidation(dataSource, { messages: { nl } });
 */
export type MessageBundle = Readonly<Record<string, Message | undefined>>;

interface Language {
  /** This locale decides the numbers and plurals in the bundle's messages. */
  readonly locale: string;
  readonly bundle: MessageBundle;
}

const isFixed = (value: unknown): boolean =>
  !isObject(value) || (Array.isArray(value) && Object.isFrozen(value) && !value.some(isObject));

/** This class chooses and fills the message of a violation. */
export class Messages {
  private readonly bundles = new Map<string, MessageBundle>();
  private readonly chains = new Map<string, Language[]>();
  private readonly english: Language;
  /** This keeps the last message of each constraint whose parameters cannot change. */
  private readonly latest = new WeakMap<Spec, { rendered: Rendered; locale: string }>();

  constructor(english: MessageBundle, bundles: Readonly<Record<string, MessageBundle>>) {
    this.english = { locale: 'en', bundle: english };
    for (const [name, bundle] of Object.entries(bundles)) {
      // `{ zhTW }`, written with the bundle's own name, means `zh-TW`.
      const locale = parseLocale(name.replace(/^([a-z]{2,3})([A-Z]{2})$/, '$1-$2'));
      if (!locale || !isObject(bundle)) {
        throw invalidParameter('messages', `"${name}" must be a language with its messages: { de: { Size: '…' } }.`);
      }
      this.bundles.set(locale.baseName.toLowerCase(), bundle);
    }
  }

  /** Returns the user's bundles that serve the locale, the closest first. */
  private chainFor(requested: string): Language[] {
    return rememberByLocale(this.chains, requested, () => {
      const locale = parseLocale(requested) ?? new Intl.Locale('en');
      const names = fallbacksOf(locale);
      return [...names, 'en'].flatMap((name) => {
        const bundle = this.bundles.get(name);
        return bundle ? [{ bundle, locale: names.includes(name) ? locale.baseName : 'en' }] : [];
      });
    });
  }

  /**
   * The message is the first of these: what the rule reported; a bundle's entry for the code that this use was given;
   * the message that it was given; a bundle's entry for the constraint; the constraint's own message.
   */
  render(spec: Spec, value: unknown, params: Params, locale: string, reported?: BuiltInReport): Rendered {
    const chain = this.chainFor(locale);
    const keys = keysOf(spec, value, reported);
    const ownCode = reported?.code ?? spec.options.code;
    const wording = reported?.wording;
    const given = (message: Message | undefined): Found | undefined =>
      message === undefined
        ? undefined
        : { message, locale: typeof message === 'function' ? safeLocale(locale) : 'en' };
    // A code of the user's may also be a built-in's, whose message is of no use where it shows parameters that this lacks.
    const fits: Fits = (key, message) => !lacksParams(message, this.english.bundle[key], params);
    const fitsCode = spec.isCustom ? fits : undefined;
    const found =
      given(reported?.message) ??
      (ownCode === undefined || ownCode === spec.code ? undefined : find(chain, [ownCode], fits)) ??
      given(spec.options.message) ??
      given(wording === undefined ? undefined : () => wording) ??
      find(chain, keys, fitsCode) ??
      given(spec.message) ??
      find([this.english], keys, fitsCode);
    const chosen = found ?? { message: 'is not valid', locale: 'en' };
    return params === spec.params
      ? this.renderOnce(spec, chosen)
      : renderMessage(chosen.message, params, chosen.locale);
  }

  private renderOnce(spec: Spec, { message, locale }: Found): Rendered {
    const known = this.latest.get(spec);
    if (known?.rendered.template === message && known.locale === locale) return known.rendered;
    const shown = typeof message === 'string' ? spec.publicParams : undefined;
    const rendered = renderMessage(message, shown ?? spec.params, locale);
    const isLasting = typeof message === 'string' && Object.values(spec.params).every(isFixed);
    if (isLasting) this.latest.set(spec, { rendered, locale });
    return rendered;
  }
}

/** Returns the keys under which a bundle may hold the message, the closest first. */
function keysOf(spec: Spec, value: unknown, reported: BuiltInReport | undefined): string[] {
  const { code } = spec;
  const variant = reported?.variant ?? spec.variant?.(value);
  const own = variant === undefined ? [code] : [`${code}.${variant}`, code];
  const unreadable = reported?.unreadable ?? spec.unreadable?.(value);
  return unreadable === undefined ? own : [`${code}.unreadable`, unreadable, ...own];
}

interface Found {
  readonly message: Message;
  readonly locale: string;
}

type Fits = (key: string, message: Message) => boolean;

/** Tells whether the message shows a parameter of the built-in one that is not among `params`. */
function lacksParams(message: Message, builtIn: Message | undefined, params: Params): boolean {
  if (typeof message !== 'string' || typeof builtIn !== 'string') return false;
  return placeholdersOf(builtIn).some((name) => params[name] === undefined && placeholdersOf(message).includes(name));
}

function find(languages: readonly Language[], keys: readonly string[], fits?: Fits): Found | undefined {
  for (const { bundle, locale } of languages) {
    for (const key of keys) {
      const message = Object.hasOwn(bundle, key) ? bundle[key] : undefined;
      if (message !== undefined && (fits?.(key, message) ?? true)) return { message, locale };
    }
  }
  return undefined;
}
