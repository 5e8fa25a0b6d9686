// Each function gives the key of the message that names why a value was refused, where the rule's own would mislead.
import type { Spec } from '../model/spec';
import { withoutInvisible } from './invisible';

type Cause = NonNullable<Spec['unreadable']>;

export const whyNoText: Cause = (value) => (value == null || typeof value === 'string' ? undefined : 'IsString');

/** No format is longer, and a long text is not worth a second look. */
const LONGEST_FORMAT = 4096;

/** Names a slip that the reader of the rule's own message could not see: a stray invisible character, or letter case. */
export function whyNoFormat(accepts: (text: string) => boolean): Cause {
  return (value) => {
    if (typeof value !== 'string' || value.length > LONGEST_FORMAT) return undefined;
    const visible = withoutInvisible(value);
    if (visible !== value && accepts(visible)) return 'Unreadable.invisible';
    return accepts(visible.toUpperCase()) ? 'Unreadable.capitals' : undefined;
  };
}
