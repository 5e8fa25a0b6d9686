import { Scope } from '@nestjs/common';
import type { Type } from '@nestjs/common';
import { PARAMTYPES_METADATA, SELF_DECLARED_DEPS_METADATA } from '@nestjs/common/constants';
import { ContextIdFactory } from '@nestjs/core';
import type { ContextId, ModuleRef } from '@nestjs/core';
import { ConstraintDefinitionError } from '../../core';
import { exchanges } from './application';

/** A lifetime holds the validators of one request, or of all that happens outside requests. */
interface Lifetime {
  readonly contextId: ContextId | undefined;
  readonly instances: Map<Type, Promise<unknown>>;
}

function scopeOf(moduleRef: ModuleRef, type: Type): Scope | undefined {
  try {
    return moduleRef.introspect(type).scope;
  } catch {
    // Nest has no other way to ask whether a class is a provider.
    return undefined;
  }
}

/** Without metadata, Nest would call the constructor without arguments and report no error. */
function knowsParameters(type: Type): boolean {
  const typed = (Reflect.getMetadata(PARAMTYPES_METADATA, type) ?? []) as unknown[];
  const injected = (Reflect.getMetadata(SELF_DECLARED_DEPS_METADATA, type) ?? []) as unknown[];
  return type.length <= Math.max(typed.length, injected.length);
}

/** This class gives validators from Nest's container. */
export class Container {
  private readonly outside: Lifetime = { contextId: undefined, instances: new Map() };
  private readonly requests = new WeakMap<object, Lifetime>();

  constructor(private readonly moduleRef: ModuleRef) {}

  /** The promise is kept, since the rows of one write ask at the same moment. */
  resolve(type: Type): Promise<unknown> {
    const { contextId, instances } = this.lifetime();
    let instance = instances.get(type);
    if (!instance) {
      instances.set(type, (instance = this.build(type, contextId)));
      instance.catch(() => instances.delete(type));
    }
    return instance;
  }

  private lifetime(): Lifetime {
    const request = exchanges.getStore()?.scope;
    if (!request) return this.outside;
    let lifetime = this.requests.get(request);
    if (!lifetime) {
      const contextId = ContextIdFactory.getByRequest(request);
      // Nest gives a request a lasting id, and registers it, only if its controller is request-scoped.
      if (contextId !== ContextIdFactory.getByRequest(request)) {
        this.moduleRef.registerRequestByContextId(Object.assign(request, contextId.payload), contextId);
      }
      this.requests.set(request, (lifetime = { contextId, instances: new Map() }));
    }
    return lifetime;
  }

  private async build(type: Type, contextId: ContextId | undefined): Promise<unknown> {
    const scope = scopeOf(this.moduleRef, type);
    if (scope === Scope.REQUEST && !contextId) {
      throw new ConstraintDefinitionError(
        'NO_REQUEST',
        `${type.name} is request-scoped, but its rule runs outside an HTTP handler. Make it a singleton that reads ` +
          'ctx.context, or leave the rule out of this write with withValidation({ groups }).',
      );
    }
    if (scope !== undefined) return this.moduleRef.resolve(type, contextId, { strict: false });
    if (!knowsParameters(type)) {
      const message = `${type.name}: Nest cannot know its constructor's parameters. Give each one @Inject(Token).`;
      throw new ConstraintDefinitionError('NO_RESOLVER', message);
    }
    return this.moduleRef.create(type, contextId).catch((cause: Error) => {
      const message = `${type.name} is no provider, and Nest could not build it. Add it to the "providers" of a module.`;
      throw Object.assign(new ConstraintDefinitionError('NO_RESOLVER', message), { cause });
    });
  }
}
