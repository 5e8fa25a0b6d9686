// Jest's Node environment, without two costs that an application does not have.
const { AsyncLocalStorage } = require('node:async_hooks');
const { runInContext } = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

/** Not `Date`, which fake timers replace. */
const BUILT_INS =
  'Array, BigInt, Boolean, Error, Function, JSON, Map, Math, Number, Object, Promise, Reflect, RegExp, Set, ' +
  'String, Symbol, WeakMap, WeakSet';

const usedStorages = new Set();
for (const name of ['run', 'enterWith']) {
  const original = AsyncLocalStorage.prototype[name];
  AsyncLocalStorage.prototype[name] = function (...args) {
    usedStorages.add(this);
    return original.apply(this, args);
  };
}

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    // Each read of a global goes through a proxy in jest. A constant of the same name is read directly.
    runInContext(`const { ${BUILT_INS} } = globalThis;`, this.getVmContext());
  }

  async teardown() {
    // Before Node 24, a storage that was used once slows every later promise of the worker, and is never collected.
    for (const storage of usedStorages) storage.disable();
    usedStorages.clear();
    await super.teardown();
  }
};
