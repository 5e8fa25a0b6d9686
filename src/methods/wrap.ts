import { createValidator } from '../engine/engine-validator';
import type { Fields } from '../model/context';
import { isThenable } from '../model/objects';
import { registry } from '../model/registry';
import { placeOf } from '../model/target';
import type { Class } from '../model/target';
import { Contract, callOf } from './contract';
import { checkValidator } from './options';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

interface ReflectMetadata {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

const plainValidator = createValidator();

/** Frameworks such as NestJS keep their metadata on the function itself. */
function disguise(wrapper: Method, original: Method): Method {
  const { prototype: _prototype, ...properties } = Object.getOwnPropertyDescriptors(original) as PropertyDescriptorMap;
  const reflect = Reflect as unknown as ReflectMetadata;
  for (const key of reflect.getOwnMetadataKeys?.(original) ?? []) {
    reflect.defineMetadata(key, reflect.getOwnMetadata(key, original), wrapper);
  }
  return Object.defineProperties(wrapper, properties);
}

/** Returns the checks of one call. */
function checksOf(contract: Contract, place: string, self: unknown) {
  const { validator: given = plainValidator, groups } = contract.options;
  const validator = checkValidator(place, typeof given === 'function' ? given(self as never) : given);
  const options = { groups };
  return {
    now(side: 'arguments' | 'result', call: Fields): void {
      const node = contract.nodeFor(side, validator.engine, self, call);
      validator.throwIfFailed(validator.runAtOnce(node, options), options);
    },
    async later(side: 'arguments' | 'result', call: Fields): Promise<void> {
      const node = contract.nodeFor(side, validator.engine, self, call);
      validator.throwIfFailed(await validator.run(node, options), options);
    },
  };
}

/** The contract is read at the call, when every decorator has spoken, so their order does not matter. */
export function wrap(type: Class, name: string, original: Method, async: boolean): Method {
  const place = placeOf(type, name);
  let cached: { revision: number; contract: Contract } | undefined;

  function begin(self: unknown, args: unknown[]) {
    if (cached?.revision !== registry.revision) {
      cached = { revision: registry.revision, contract: new Contract(type, name) };
    }
    const { contract } = cached;
    const checks = checksOf(contract, place, self);
    const call = callOf(args);

    function proceed(): unknown {
      const returned = original.apply(self, args);
      if (!contract.judgesResult) return returned;
      if (async || isThenable(returned)) {
        return Promise.resolve(returned).then((result) =>
          checks.later('result', { ...call, result }).then(() => result),
        );
      }
      checks.now('result', { ...call, result: returned });
      return returned;
    }
    return { checks, call, proceed };
  }

  async function asynchronous(this: unknown, ...args: unknown[]): Promise<unknown> {
    const { checks, call, proceed } = begin(this, args);
    await checks.later('arguments', call);
    return proceed();
  }

  function synchronous(this: unknown, ...args: unknown[]): unknown {
    const { checks, call, proceed } = begin(this, args);
    checks.now('arguments', call);
    return proceed();
  }

  return disguise(async ? asynchronous : synchronous, original);
}
