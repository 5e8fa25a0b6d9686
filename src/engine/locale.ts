import { remember } from '../model/remember';

const MOST_LOCALES = 200;
const LONGEST_LOCALE = 64;

export function parseLocale(locale: string): Intl.Locale | undefined {
  try {
    return locale.length > LONGEST_LOCALE ? undefined : new Intl.Locale(locale.replaceAll('_', '-'));
  } catch {
    return undefined;
  }
}

/** `de-AT` gives `de-at`, `de`. A region's bundle serves only its own script, and `zh-TW` all Traditional Chinese. */
export function fallbacksOf(locale: Intl.Locale): string[] {
  const { baseName, language, region } = locale;
  const { script } = locale.maximize();
  const near = [...(region ? [`${language}-${region}`] : []), ...(language === 'zh' ? ['zh-TW'] : [])];
  const names = [baseName, ...near.filter((name) => new Intl.Locale(name).maximize().script === script), language];
  return [...new Set(names.map((name) => name.toLowerCase()))];
}

export const safeLocale = (locale: string): string => parseLocale(locale)?.baseName ?? 'en';

/** Locales come from requests, so a cache of them is bounded. */
export function rememberByLocale<V>(cache: Map<string, V>, locale: string, create: () => NoInfer<V>): V {
  if (cache.size > MOST_LOCALES) cache.clear();
  return remember(cache, locale, create);
}
