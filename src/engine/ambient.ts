import type { ValidationContext } from '../model/context';
import { shared } from '../model/shared';

interface Ambient {
  readonly context?: ValidationContext;
  readonly locale?: string;
}

/** `withValidation` plugs in here. That function needs AsyncLocalStorage, which `core` may not import. */
export const ambient = shared<{ read: (() => Ambient | undefined) | undefined }>('ambient', () => ({
  read: undefined,
}));

export function mergeContexts(outer?: ValidationContext, inner?: ValidationContext): ValidationContext | undefined {
  return outer && inner ? { ...outer, ...inner } : (inner ?? outer);
}
