import { Valid, defineConstraint } from '../../core';
import type { AnyConstraint, ConstraintContext } from '../../core';
import { isCollection } from '../values';
import { HIDDEN, argumentsOf, renderMessage } from './message';
import type { Metadata } from './metadata';
import type { Settings } from './options';
import type { Property } from './property';

const CODE = 'nestedValidation';

/** Each report holds a whole path, so deep lists of many nulls would cost their product. */
const MOST_SEGMENTS = 100_000;

interface Place {
  readonly value: unknown;
  readonly key?: string | number;
  readonly parent?: Place;
}

function pathOf(place: Place): (string | number)[] {
  const path = [];
  for (let at = place; at.parent; at = at.parent) path.push(at.key as string | number);
  return path.reverse();
}

/** `Valid` passes null, which class-validator refuses: the value itself, or an element at any depth. */
function reportNulls(value: unknown, ctx: ConstraintContext): void {
  const places: Place[] = [{ value }];
  const seen = new Set<unknown>();
  let segments = 0;
  for (const parent of places) {
    if (parent.value === null) {
      const path = pathOf(parent);
      ctx.report({ path });
      if ((segments += path.length) > MOST_SEGMENTS) return;
    } else if (isCollection(parent.value) && !seen.has(parent.value)) {
      seen.add(parent.value);
      const isKeyed = 'get' in parent.value;
      let position = 0;
      for (const [key, element] of parent.value.entries()) {
        const isNamed = isKeyed && (typeof key === 'string' || typeof key === 'number');
        places.push({ value: element, key: isNamed ? key : position, parent });
        position++;
      }
    }
  }
}

/** Returns the constraints that stand for one `@ValidateNested`. */
export function nestedFor(property: Property, metadata: Metadata, settings: Settings): AnyConstraint[] {
  const shape = settings.shapeOf(property.type, property.name);
  const groups = property.groupsOf(metadata);
  const message = (): string => renderMessage(metadata.message, argumentsOf(metadata, property.type.name, {}, HIDDEN));
  const shown = { code: CODE, message, payload: metadata.context };
  const NoNulls = defineConstraint({
    code: CODE,
    nulls: true,
    reads: property.isConditional ? 'object' : undefined,
    validate(value, ctx) {
      // A relation that was not loaded shows the null that is stored, which class-validator never saw.
      if (value === null && !ctx.changed(property.name)) return true;
      if (property.counts(metadata, ctx) && property.meetsConditions(value, ctx)) reportNulls(value, ctx);
      return true;
    },
  });
  const when = (object: Record<string, unknown>, ctx: ConstraintContext): boolean =>
    property.meetsConditions(object[property.name], ctx);
  return [
    NoNulls({ ...shown, groups: groups ?? settings.everyGroup }),
    Valid({ ...shown, groups, type: shape && (() => shape), when: property.isConditional ? when : undefined }),
  ];
}
