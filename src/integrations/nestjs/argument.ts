import { ConstraintViolationError, Valid, mapClass } from '../../core';
import type { AnyConstraint, GroupOrSequence } from '../../core';
import type { Class } from '../values';
import type { Judge } from './application';
import { Binder, checkDepth, holdsRecord } from './binder';
import type { BinderOptions } from './binder';
import { refusalOf } from './refusal';
import { isDataClass } from './shape';
import type { Shape } from './shape';

interface ArgumentOptions extends BinderOptions {
  /** Only a single query, path or body parameter has a name. */
  readonly name: string | undefined;
  readonly shape: Shape;
  /** It is the whole body or query, which cannot be absent. */
  readonly isWhole: boolean;
  /** The client sent it and its type is not known, so an object in it could not be stripped. */
  readonly scalarsOnly: boolean;
  readonly groups: readonly GroupOrSequence[] | undefined;
}

type Holder = new () => { value?: unknown };

/** The validator validates objects, so a list or a single value is validated as the property of one. */
export function holderOf(constraints: readonly AnyConstraint[]): Holder {
  class ConstraintsPipe {
    declare value?: unknown;
  }
  // This call is only here to check that each one is a constraint.
  mapClass(ConstraintsPipe, { properties: { value: constraints } });
  for (const constraint of constraints.toReversed()) {
    (constraint as unknown as PropertyDecorator)(ConstraintsPipe.prototype, 'value');
  }
  return ConstraintsPipe;
}

/** This class turns what a client sent into what a handler declared, or refuses it. */
export class Argument {
  private readonly holders: { readonly plain: Holder; readonly cascading: Holder };
  private readonly hasConstraints: boolean;

  constructor(constraints: readonly AnyConstraint[]) {
    const plain = holderOf(constraints);
    this.holders = { plain, cascading: holderOf([...constraints, Valid()]) };
    this.hasConstraints = constraints.length > 0;
  }

  async judge(sent: unknown, judge: Judge, options: ArgumentOptions): Promise<unknown> {
    const { validation, declarations, limits } = judge;
    const { name, shape, isWhole, scalarsOnly, groups, partial } = options;
    const isTyped = isDataClass(shape.element);
    checkDepth(sent, limits.depth);
    // Nest's pipe validates a missing body or a list as an empty object, so its answer names each required property.
    const isNests = isWhole && isTyped && shape.lists === 0 && declarations.of(shape.element as Class).isLenient;
    const input = isNests ? (sent ?? {}) : sent;
    if (isNests && Array.isArray(input)) await this.judge({}, judge, options);

    const binder = new Binder(declarations, options);
    const rules = declarations.of(this.holders.plain).properties[0]?.rules ?? [];
    const isMisfit = input == null ? isWhole && (isTyped || Boolean(shape.lists)) : scalarsOnly && holdsRecord(input);
    const value = isMisfit ? binder.misfit(input) : binder.bindField(input, { shape, rules });
    const { misfits } = binder;

    // A class is validated as the root where it can be, so that its rules see their own `ctx.root` and `ctx.path`.
    const isRoot = isTyped && shape.lists === 0 && value != null && !this.hasConstraints;
    const holder = isTyped ? this.holders.cascading : this.holders.plain;
    let error: ConstraintViolationError | undefined;
    const held = isRoot ? undefined : Object.assign(new holder(), { value });
    try {
      if (misfits[0]?.segments.length !== 0)
        await validation.assert(held ?? (value as object), { groups, partial, clean: true });
    } catch (thrown) {
      if (!(thrown instanceof ConstraintViolationError)) throw thrown;
      error = thrown;
    }
    if (!error && misfits.length === 0) return held ? held.value : value;
    const findings = { misfits, error, offset: isRoot ? 0 : 1 };
    throw await refusalOf(validation, findings, name === undefined ? [] : [name], limits.violations);
  }
}
