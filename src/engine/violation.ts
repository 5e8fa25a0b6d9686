import type { Message, Params, Segment } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { checkOptions } from '../model/options';
import { extendPath, formatPath, segmentsOf } from '../model/path';
import type { Path } from '../model/path';
import { toPlainData } from '../model/plain-data';
import { renderMessage } from './template';

/**
 * One broken rule: where it is, which rule it is, and a message for the user.
 *
 * @example
 * const [{ path, code, message }] = error.violations; // 'email', 'IsUnique', 'is already taken'
 */
export interface Violation {
  /** The path reads like `'lines[1].sku'` or `'byKey[k].name'`, and is `''` for the object itself. */
  path: string;
  segments: Segment[];
  code: string;
  /** The message does not include the property's name. */
  message: string;
  template: string;
  params: Record<string, unknown>;
  payload?: unknown;
  /** This is the name of the class that has the rule. */
  entity?: string;
  /** This is the row's place, when an array was written. */
  index?: number;
  /** This is the rejected value. Like `root` and `object` it is readable, but never serialised or printed. */
  readonly value: unknown;
  readonly root: unknown;
  readonly object: unknown;
}

type Optional = Partial<Pick<Violation, 'payload' | 'entity' | 'index' | 'value' | 'root' | 'object'>>;

interface ViolationParts extends Optional {
  readonly path: Path | undefined;
  readonly code: string;
  readonly message: string;
  readonly template: string;
  readonly params: Params;
  readonly publicParams?: Params;
}

/** Private fields keep the data away from `JSON.stringify`, `util.inspect`, spreading and cloning. */
class ConstraintViolation implements Violation {
  path: string;
  segments: Segment[];
  code: string;
  message: string;
  template: string;
  params: Record<string, unknown>;
  declare payload?: unknown;
  declare entity?: string;
  declare index?: number;
  readonly #parts: Optional;

  constructor(parts: ViolationParts) {
    this.path = formatPath(parts.path);
    this.segments = segmentsOf(parts.path);
    this.code = parts.code;
    this.message = parts.message;
    this.template = parts.template;
    this.params = { ...parts.params };
    if (parts.publicParams) Object.defineProperty(this.params, 'toJSON', { value: () => ({ ...parts.publicParams }) });
    if (parts.payload !== undefined) this.payload = parts.payload;
    if (parts.entity !== undefined) this.entity = parts.entity;
    if (parts.index !== undefined) this.index = parts.index;
    this.#parts = parts;
  }

  get value(): unknown {
    return this.#parts.value;
  }

  get root(): unknown {
    return this.#parts.root;
  }

  get object(): unknown {
    return this.#parts.object;
  }

  /** A bigint among the parameters would make `JSON.stringify` throw. */
  toJSON(): unknown {
    return toPlainData({ ...this });
  }
}

export function buildViolation(parts: ViolationParts): Violation {
  return new ConstraintViolation(parts);
}

interface ViolationInit extends Optional {
  /** The default is the object itself. */
  readonly path?: string | readonly Segment[];
  readonly code: string;
  /** The message is filled from `params`, if there are any. */
  readonly message: Message;
  readonly params?: Params;
}

const INIT_KEYS = ['path', 'code', 'message', 'params', 'payload', 'entity', 'index', 'value', 'root', 'object'];

/**
 * Makes a violation by hand, so that a check of your own can fail as a rule does.
 *
 * @example
 * const declined = createViolation({ path: 'card', code: 'Declined', message: 'was declined' });
 * throw new ConstraintViolationError([declined]);
 */
export function createViolation(init: ViolationInit): Violation {
  checkOptions('createViolation', init, INIT_KEYS);
  const { path = '', params = {}, code, message } = init;
  if (typeof code !== 'string' || !['string', 'function'].includes(typeof message)) {
    throw invalidParameter('createViolation', 'it needs a "code" and a "message".');
  }
  return buildViolation({
    ...init,
    path: extendPath(undefined, path),
    params,
    ...renderMessage(message, params, 'en'),
  });
}
