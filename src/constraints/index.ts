export { Immutable } from './lifecycle';
export { NotNull } from './presence';
export { Each, Valid } from './structure';
